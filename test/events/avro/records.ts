import { readFileSync } from 'node:fs';
import avsc from 'avsc';
import { avroDecoder } from '../../../lib/events/avro/decoder.ts';
import { decodeMessage } from '../../../lib/events/formats/decode.ts';
import { triggerOf } from '../../../lib/events/triggers/recognise.ts';

export const ENVELOPE = { schema: readFileSync('test/captures/avro/envelope.avsc', 'utf8') };
export const CAPTURES = [0, 1, 2, 3].map((nth) => readFileSync(`test/captures/avro/mysql-${nth}.bin`));

export const registered = (schema, rest = {}) => ({ schema: JSON.stringify(schema), ...rest });

export const recordOf = (name, fields, rest = {}) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  ...rest,
});

export function frame(id, bytes) {
  const header = Buffer.alloc(5);
  header.writeUInt32BE(id, 1);
  return Buffer.concat([header, Buffer.from(bytes)]);
}

const wideLong = avsc.types.LongType.__with({
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  toBuffer: (value) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value) => typeof value === 'bigint' || Number.isInteger(value),
  compare: (a, b) => Number(a > b) - Number(a < b),
});

/** Written by another implementation than the one under test. */
export function encode(id, schema, value) {
  const typeHook = (part) => ((part?.type ?? part) === 'long' ? wideLong : undefined);
  return frame(id, avsc.Type.forSchema(schema, { typeHook }).toBuffer(value));
}

/** Each record is its value, or `{ value, key }` with whatever else Lambda adds. */
export function kafkaEvent(...records) {
  const base64 = (bytes) => bytes && Buffer.from(bytes).toString('base64');
  const all = records.map((record, offset) => {
    const { value, key, ...rest } = Buffer.isBuffer(record) ? { value: record, key: undefined } : record;
    return { topic: 'shop.d.t', partition: 0, offset, value: base64(value), key: base64(key), ...rest };
  });
  return { eventSource: 'aws:kafka', records: { 'shop.d.t-0': all } };
}

export const messagesOf = (event) => triggerOf(event).messages(event);

/** For each message its first event, or `{ rejected }` or `{ retry }` with the reason. */
export async function eventsOf(messages, { formats = [], timeoutMs = undefined, signal = undefined } = {}) {
  return (await avroDecoder(signal)(messages, timeoutMs)).map((message) => {
    if ('retry' in message) return message;
    if (message.unreadable) return { rejected: message.unreadable };
    try {
      return decodeMessage(message, formats).events[0];
    } catch (error) {
      return { rejected: error.message };
    }
  });
}

export const fromKafka = (...records) => eventsOf(messagesOf(kafkaEvent(...records)));
