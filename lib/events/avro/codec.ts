import { isUtf8 } from 'node:buffer';
import { Rejection } from '../../errors.ts';
import { LIMITS, TOO_LARGE } from '../../json/limits.ts';
import { stringifyJson } from '../../json/stringify.ts';
import { debezium } from '../formats/debezium/envelope.ts';
import { debeziumFlattened } from '../formats/debezium/flattened.ts';
import { compile } from './compile.ts';
import { plainValue } from './connect.ts';
import { Cursor } from './cursor.ts';
import { HEADER_BYTES } from './frame.ts';

/** Turns the framed records of one schema into what the formats read. It throws nothing but a `Rejection`. */
export interface Codec {
  /** A value, or JSON text. */
  body(record: Buffer): unknown;
  /** JSON text, unless the key is a string. */
  key(record: Buffer): string | undefined;
}

/** `texts` are the schemas that it refers to, and last its own. */
export function avroCodec(id: number, texts: readonly string[]): Codec {
  const { read, schema } = compile(id, texts);

  function payloadOf(record: Buffer): unknown {
    const cursor = new Cursor(withinLimit(record), HEADER_BYTES, id);
    const payload = read(cursor);
    cursor.end();
    return payload;
  }

  return {
    body(record) {
      const payload = payloadOf(record);
      // These convert the values themselves, once they have taken out Debezium's placeholders.
      const event = { schema, payload };
      return debezium.recognises(event) || debeziumFlattened.recognises(event)
        ? event
        : plainValue(payload, schema);
    },
    key(record) {
      const key = plainValue(payloadOf(record), schema) ?? undefined;
      return key === undefined || typeof key === 'string' ? key : stringifyJson(key);
    },
  };
}

/** Under a JSON Schema, plain JSON follows the header. */
export const jsonCodec: Codec = { body: textOf, key: textOf };

function textOf(record: Buffer): string {
  const json = withinLimit(record).subarray(HEADER_BYTES);
  if (isUtf8(json)) return json.toString();
  throw new Rejection(
    "The record names a JSON Schema, but is not text. Check that TAILRACE_SCHEMA_REGISTRY_URL is its producer's registry.",
  );
}

function withinLimit(record: Buffer): Buffer {
  if (record.length > LIMITS.bytes) throw new Rejection(TOO_LARGE);
  return record;
}
