import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Rejection } from '../../../lib/errors.ts';
import { avroCodec } from '../../../lib/events/avro/codec.ts';
import { LIMITS } from '../../../lib/json/limits.ts';
import { parseJson } from '../../../lib/json/parse.ts';
import { decode } from '../formats/events.ts';
import {
  CAPTURES,
  ENVELOPE,
  encode,
  eventsOf,
  frame,
  fromKafka,
  kafkaEvent,
  messagesOf,
  recordOf,
  registered,
} from './records.ts';
import { registryOf } from './registry-stub.ts';

const read = (schema, record) => avroCodec(1, [JSON.stringify(schema)]).body(record);
const roundTrip = (schema, value) => read(schema, encode(1, schema, value));

/** The Avro schema that a converter registers for one of Kafka Connect's. */
function avroSchemaOf(connect, defined = new Set()) {
  const { type, name, parameters, optional } = connect;
  const inner = (part) => avroSchemaOf(part, defined);
  const plain = { int8: 'int', int16: 'int', int32: 'int', int64: 'long', struct: 'record' }[type] ?? type;
  let avro = { type: plain, 'connect.name': name, 'connect.parameters': parameters };
  if (type === 'array') avro.items = inner(connect.items);
  if (type === 'map') avro.values = inner(connect.values);
  if (type === 'struct' && defined.has(name)) avro = name;
  else if (type === 'struct') {
    defined.add(name);
    Object.assign(avro, {
      name,
      fields: connect.fields.map((one) => ({ name: one.field, type: inner(one) })),
    });
  }
  return optional ? ['null', avro] : avro;
}

function avroValueOf(connect, value) {
  if (value === null) return null;
  if (connect.type === 'bytes') return Buffer.from(value, 'base64');
  if (connect.type === 'float' || connect.type === 'double') return Number(value);
  if (connect.type === 'array') return value.map((item) => avroValueOf(connect.items, item));
  if (connect.type !== 'struct') return value;
  return Object.fromEntries(connect.fields.map((one) => [one.field, avroValueOf(one, value[one.field])]));
}

describe('Debezium', () => {
  it('gives exact longs, decimals and times from real records', async () => {
    await registryOf({ 1: ENVELOPE });
    const [snapshot, insert, update, deletion] = await fromKafka(...CAPTURES);
    expect(insert.row).toEqual({
      id: 9223372036854775807n,
      u: '18446744073709551615',
      de: '-1234567890123456789012345678.0123456789',
      dt: '2024-01-31T12:34:56.123456Z',
      e: 'b',
    });
    expect(snapshot).toMatchObject({ op: 'upsert', type: 't', namespace: ['d'], row: { id: 1 } });
    expect([update.row.u, update.keeps('u'), update.keeps('de')]).toEqual(['2', false, true]);
    expect(deletion).toMatchObject({ op: 'delete', row: { id: 1 }, position: { kind: 'debezium-mysql' } });
  });

  it('gives for every event of pg-edge what the JSON converter does', async () => {
    const lines = readFileSync('test/captures/pg-edge.ndjson', 'utf8').split('\n');
    const events = lines.filter((line) => line.startsWith('{"schema":{'));
    const { entries } = await registryOf();
    const records = events.map((line, at) => {
      const { schema, payload } = parseJson(line);
      entries[at + 1] = registered(avroSchemaOf(schema));
      return encode(at + 1, avroSchemaOf(schema), avroValueOf(schema, payload));
    });
    const comparable = ({ keeps, ...event }) => ({
      ...event,
      kept: keeps && Object.keys(event.row).filter(keeps),
    });
    expect(events.length).toBeGreaterThan(25);
    expect((await fromKafka(...records)).map(comparable)).toEqual(
      events.map((line) => comparable(decode(line))),
    );
  });

  const KEY = recordOf('Key', { id: 'long', day: { type: 'int', 'connect.name': 'io.debezium.time.Date' } });
  const BARE = recordOf('Envelope', { op: 'string', source: recordOf('Source', { table: 'string' }) });
  const deletion = { op: 'd', source: { table: 't' } };

  it('takes the row of a delete from its key, also beside a value in JSON', async () => {
    await registryOf({ 1: registered(BARE), 2: registered(KEY) });
    const events = await fromKafka(
      { value: encode(1, BARE, deletion), key: encode(2, KEY, { id: 2n ** 62n, day: 1 }) },
      { value: JSON.stringify(deletion), key: encode(2, KEY, { id: 7, day: 1 }) },
    );
    expect(events).toMatchObject(
      [2n ** 62n, 7].map((id) => ({ op: 'delete', row: { id, day: '1970-01-02' } })),
    );
  });

  it('refuses a key that cannot be read only where it is needed', async () => {
    await registryOf({ 1: ENVELOPE, 2: registered(BARE) });
    const key = frame(9, [2]);
    expect(
      await fromKafka({ value: CAPTURES[0], key }, { value: encode(2, BARE, deletion), key }),
    ).toMatchObject([
      { op: 'upsert' },
      { rejected: expect.stringMatching(/key cannot be read.*no schema 9/) },
    ]);
  });

  it('reads flattened rows and MongoDB events', async () => {
    const price = { type: 'bytes', logicalType: 'decimal', precision: 5, scale: 2 };
    const flat = recordOf('Value', { price, __op: 'string', __table: 'string' });
    const source = { connector: 'mongodb', version: '3.7.1', collection: 'c' };
    const mongo = recordOf('Envelope', {
      op: 'string',
      source: recordOf('Source', { connector: 'string', version: 'string', collection: 'string' }),
    });
    const key = recordOf('Key', { id: 'string' });
    await registryOf({ 1: registered(flat), 2: registered(mongo), 3: registered(key) });
    expect(
      await fromKafka(encode(1, flat, { price: Buffer.from([0xff, 0x6a]), __op: 'c', __table: 't' }), {
        value: encode(2, mongo, { op: 'd', source }),
        key: encode(3, key, { id: '{"$numberLong": "5"}' }),
      }),
    ).toMatchObject([
      { type: 't', row: { price: '-1.50' } },
      { type: 'c', op: 'delete', row: { _id: 5 } },
    ]);
  });
});

it("the plain format and a user's own get the bare record, with plain values", async () => {
  const row = recordOf('Row', { at: { type: 'long', logicalType: 'timestamp-millis' } });
  const schema = recordOf('Event', { type: 'string', op: 'string', position: 'long', row });
  await registryOf({ 1: registered(schema), 2: registered('string') });
  const event = { type: 't', op: 'upsert', position: 3, row: { at: 1000 } };
  const messages = messagesOf(kafkaEvent({ value: encode(1, schema, event), key: encode(2, 'string', 'é') }));
  const plain = { at: '1970-01-01T00:00:01.000Z' };
  expect(await eventsOf(messages)).toMatchObject([{ row: plain, position: { sequence: [3] } }]);

  const own = {
    name: 'own',
    recognises: () => true,
    decode: (body, { key, topic }) => [{ op: 'upsert', type: topic, row: { body, key } }],
  };
  expect(await eventsOf(messages, { formats: [own] })).toEqual([
    { op: 'upsert', type: 'shop.d.t', row: { body: { ...event, row: plain }, key: 'é' } },
  ]);
});

describe('a value', () => {
  const fixed = (size, rest = {}) => ({ type: 'fixed', name: 'F', size, ...rest });
  const entry = recordOf('io.confluent.connect.avro.MapEntry', { key: 'int', value: 'double' });
  const date = { type: 'int', logicalType: 'date' };

  it.each([
    ['float', 1.1, 1.1],
    ['float', 16777216, 16777216],
    ['float', Number.NaN, 'NaN'],
    ['double', -Infinity, '-Infinity'],
    ['string', '\ufeff\ufffd🚀', '\ufeff\ufffd🚀'],
    ['bytes', Buffer.from([0, 255]), 'AP8='],
    [fixed(2), Buffer.from([0, 255]), 'AP8='],
    [fixed(2, { logicalType: 'decimal', scale: 1 }), Buffer.from([0, 255]), '25.5'],
    [fixed(16, { logicalType: 'uuid' }), Buffer.alloc(16, 0xab), 'abababab-abab-abab-abab-abababababab'],
    [
      { type: 'long', logicalType: 'timestamp-nanos' },
      1706704496123456789n,
      '2024-01-31T12:34:56.123456789Z',
    ],
    [{ type: 'long', logicalType: 'time-micros' }, 1_000_001, '00:00:01.000001'],
    [{ type: 'string', logicalType: 'date' }, 'not on this type', 'not on this type'],
    [{ type: 'enum', name: 'E', symbols: ['a', 'b'] }, 'b', 'b'],
    [
      { type: 'map', values: ['null', date] },
      { a: 0, b: null },
      { a: '1970-01-01', b: null },
    ],
    [{ type: 'array', items: ['null', 'string', date] }, [0, 'a', null], ['1970-01-01', 'a', null]],
    [{ type: 'array', items: entry }, [{ key: 1, value: 0.5 }], [[1, 0.5]]],
  ])('of %j is read', (type, value, expected) => {
    expect(roundTrip(recordOf('R', { value: type }), { value })).toEqual({ value: expected });
  });

  it('that is a long keeps every digit, and is a bigint only beyond 2^53', () => {
    const edges = [48n, 49n, 53n, 56n, 63n].flatMap((bits) => [2n ** bits - 1n, -(2n ** bits)]);
    const random = fc.sample(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), { seed: 1, numRuns: 200 });
    const longs = [...edges, ...random.map((one, at) => one >> BigInt(at % 64))];
    expect(roundTrip({ type: 'array', items: 'long' }, longs)).toEqual(
      longs.map((one) => parseJson(`${one}`)),
    );
  });

  it('named __proto__ is data, as a field and in a map', () => {
    const schema = {
      ...recordOf('R', {}),
      fields: [{ name: '__proto__', type: { type: 'map', values: 'int' } }],
    };
    const value = read(schema, frame(1, [2, 18, ...Buffer.from('__proto__'), 2, 0]));
    expect(JSON.stringify(value)).toBe('{"__proto__":{"__proto__":1}}');
  });

  it('may come in blocks that give their size', () => {
    expect(read({ type: 'array', items: 'int' }, frame(1, [3, 4, 2, 4, 2, 6, 0]))).toEqual([1, 2, 3]);
  });
});

describe('a record is refused', () => {
  const list = recordOf('List', { next: ['null', 'List'] });
  const nested = (levels) => frame(1, [...Buffer.alloc(levels - 1, 2), 0]);
  const BILLION = [0x80, 0xa8, 0xd6, 0xb9, 0x07];
  const doubling = (levels) =>
    levels === 0
      ? recordOf('D0', {})
      : recordOf(`D${levels}`, { a: doubling(levels - 1), b: `D${levels - 1}` });

  it('past the depth that JSON may have, and not before', () => {
    expect(() => read(list, nested(LIMITS.depth))).not.toThrow();
    expect(() => read(list, nested(LIMITS.depth + 1))).toThrow('nested deeper');
  });

  it.each([
    ['a billion nulls', { type: 'array', items: 'null' }, [...BILLION, 0], 'for each of its bytes'],
    ['2^60 empty records', doubling(60), [], 'for each of its bytes'],
    ['a record that is its own field', recordOf('R', { r: 'R' }), [], 'nested deeper'],
    ['a string of a gigabyte', 'string', [...BILLION, 97], 'ends too early'],
    ['a negative length', 'bytes', [1], 'length is negative'],
    ['a string in Latin-1', 'string', [2, 0xe9], 'not UTF-8'],
    ['an endless long', 'long', Buffer.alloc(11, 0xff), 'more than 64 bits'],
    ['a wide int', 'int', [0x80, 0x80, 0x80, 0x80, 0x10], 'more than 32 bits'],
    ['a third branch', ['null', 'int'], [4], 'no such choice'],
    ['a third boolean', 'boolean', [2], 'neither true nor false'],
    ['a second record', 'int', [2, 2], 'left over'],
    ['too many bytes', 'bytes', Buffer.alloc(LIMITS.bytes), 'larger than the limit'],
    [
      'a long name, many times',
      { type: 'array', items: recordOf('R', { ['n'.repeat(100_000)]: 'null' }) },
      [0xa0, 0x06, 0],
      'larger than the limit',
    ],
    ['an undefined type', recordOf('R', { a: 'constructor' }), [], '"constructor" is not defined'],
  ])('for %s', (_, schema, bytes, reason) => {
    expect(() => read(schema, frame(1, bytes))).toThrow(reason);
  });

  it('with nothing but a rejection, however a real one is cut or changed', () => {
    const codec = avroCodec(1, [ENVELOPE.schema]);
    const [, whole] = CAPTURES;
    const errors = [];
    for (let at = 5; at < whole.length; at++) {
      expect(() => codec.body(whole.subarray(0, at))).toThrow(Rejection);
      for (const byte of [0, 1, 0x7f, 0xff]) {
        try {
          codec.body(Buffer.from(whole).fill(byte, at, at + 1));
        } catch (error) {
          errors.push(error);
        }
      }
    }
    expect(errors.filter((error) => !(error instanceof Rejection))).toEqual([]);
  });
});
