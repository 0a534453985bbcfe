import { createHash } from 'node:crypto';
import { Rejection, TailraceError } from '../errors.ts';
import { isObject } from '../json/object.ts';
import type { Embedder } from '../mapping/embedder.ts';
import { counted } from '../words.ts';

/** A chunk as a document stores it. */
export interface Chunk {
  text: string;
  vector: number[];
  /** Ties the vector to its text and its model, so that it can be checked without calling the model. */
  checksum: string;
}

/** The engine keeps 32-bit floats. More digits would only double the size of `_source`. */
const DIGITS = 8;
const CHECKSUM_LENGTH = 11;

/** What `embed` returned, once it is known to hold something for each text. */
export function answersFor({ name }: Embedder, texts: readonly string[], returned: unknown): unknown[] {
  if (Array.isArray(returned) && returned.length === texts.length) return returned;
  const what = Array.isArray(returned) ? 'another number of vectors than it was given texts' : 'no array';
  throw new TailraceError(
    `The model "${name}" returned ${what}. Make \`embed\` return one vector for each text.`,
  );
}

/** One of `embed`'s answers as it is stored, or why it must not be. */
export function vectorOf({ name, dims }: Embedder, answer: unknown): number[] | TailraceError {
  const wrong = (what: string, remedy = 'Correct `embed`.'): TailraceError =>
    new TailraceError(`The model "${name}" returned ${what}. ${remedy}`);
  if (!Array.isArray(answer) && !ArrayBuffer.isView(answer)) return wrong('a vector that is no array');
  const values = answer as ArrayLike<number>;
  if (values.length !== dims)
    return wrong(
      `a vector of ${counted(values.length, 'value')}, not ${dims}`,
      'Correct `dims`, or `embed`.',
    );
  let squares = 0;
  for (let at = 0; at < dims; at++) {
    const value = values[at];
    squares += typeof value === 'number' ? value * value : Number.NaN;
  }
  if (!Number.isFinite(Math.fround(squares)))
    return wrong('a vector with a value that is no finite number, or is too large');
  if (Math.fround(squares) === 0) {
    return new Rejection(
      `The model "${name}" returned a vector of zeros, which has no direction to compare. Give the field no text where the model finds nothing in it.`,
    );
  }
  const scale = 10 ** (DIGITS - Math.ceil(Math.log10(squares) / 2));
  const vector = new Array<number>(dims);
  // Adding zero makes -0 the 0 that JSON gives back.
  for (let at = 0; at < dims; at++) vector[at] = Math.round((values[at] as number) * scale) / scale + 0;
  return vector;
}

export function chunkOf(key: string, text: string, vector: number[]): Chunk {
  const floats = new Float32Array(vector);
  const checksum = createHash('sha256').update(`${key} ${text}`).update(floats).digest('base64url');
  return { text, vector, checksum: checksum.slice(0, CHECKSUM_LENGTH) };
}

/** Whether this is still the vector that the model of `key` gave the text. */
export function isIntact(key: string, stored: unknown): stored is Chunk {
  if (!isObject(stored) || typeof stored.text !== 'string' || !Array.isArray(stored.vector)) return false;
  const isNumeric = stored.vector.every((value) => typeof value === 'number');
  return isNumeric && chunkOf(key, stored.text, stored.vector).checksum === stored.checksum;
}
