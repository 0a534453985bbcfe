import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Rejection } from '../../errors.ts';
import { LIMITS } from '../../json/limits.ts';
import { avroReason } from '../avro/frame.ts';

type Chunks = AsyncIterable<Buffer>;

/** Change events shrink to a hundredth at best. Only a run of one byte comes near gzip's own bound of 1,030. */
const MAX_EXPANSION = 500;
/** Enough to tell each of Avro's headers. */
const HEAD_BYTES = 18;
const NOT_UTF8 = Buffer.from([0xff]);

/**
 * What a file holds, whether or not it is gzipped: Avro's bytes, or else text as UTF-8, also if it was in UTF-16.
 * What was not valid stays invalid.
 */
export async function openBytes(file: Chunks): Promise<{ isAvro: boolean; chunks: Chunks }> {
  const [magic, raw] = await peek(file);
  const [head, chunks] = await peek(magic[0] === 0x1f && magic[1] === 0x8b ? gunzip(raw) : raw);
  // UTF-16 may start with a zero too, but only an id beyond 16 million would not go on with a second.
  const isAvro = avroReason(head) !== undefined && (head[0] !== 0 || head[1] === 0);
  return { isAvro, chunks: isAvro ? chunks : asUtf8(head, chunks) };
}

/** For a file that should be text. */
export async function* textBytes(file: Chunks): AsyncGenerator<Buffer> {
  yield* (await openBytes(file)).chunks;
}

/** All the bytes, or enough to be refused as too large. */
export async function oneMessage(chunks: Chunks): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    size += chunk.length;
    if (size > LIMITS.bytes) break;
  }
  return Buffer.concat(parts);
}

async function* asUtf8(head: Buffer, text: Chunks): Chunks {
  // Without a byte-order mark, the zero half of the first character gives UTF-16 away.
  if ((head[0] === 0xff && head[1] === 0xfe) || (head[0] && head[1] === 0)) yield* fromUtf16(text, false);
  else if ((head[0] === 0xfe && head[1] === 0xff) || (head[0] === 0 && head[1])) yield* fromUtf16(text, true);
  else yield* text;
}

/** The first bytes, and the whole stream again. */
async function peek(chunks: Chunks): Promise<[Buffer, Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* whole(): Chunks {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, whole()];
}

async function* gunzip(compressed: Chunks): Chunks {
  // A failure reaches the loop below, so the callback has nothing to do.
  const inflater = pipeline(Readable.from(compressed), createGunzip({ chunkSize: 65_536 }), () => {});
  let size = 0;
  for await (const chunk of inflater) {
    size += chunk.length;
    if (size > LIMITS.bytes && size > inflater.bytesWritten * MAX_EXPANSION) {
      throw new Rejection(
        `it expands past the limit of ${MAX_EXPANSION} times its size. If that is right, pipe it through gunzip`,
      );
    }
    yield chunk;
  }
}

async function* fromUtf16(chunks: Chunks, bigEndian: boolean): Chunks {
  let carried = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([carried, chunk]);
    let end = bytes.length - (bytes.length % 2);
    // The second half of a surrogate pair may be in the next chunk.
    if (((bytes[end - (bigEndian ? 2 : 1)] ?? 0) & 0xfc) === 0xd8) end -= 2;
    carried = bytes.subarray(end);
    const units = bytes.subarray(0, end);
    const parts = (bigEndian ? units.swap16() : units).toString('utf16le').split(/\p{Surrogate}/u);
    yield Buffer.concat(
      parts.flatMap((part, at) => (at === 0 ? [Buffer.from(part)] : [NOT_UTF8, Buffer.from(part)])),
    );
  }
  if (carried.length > 0) yield NOT_UTF8;
}
