import { describe, expect, it } from 'vitest';
import { decodeMessage } from '../../../lib/events/formats/decode.ts';
import {
  base64,
  bodyOf,
  canal,
  changeStream,
  debezium,
  decode,
  decodeAll,
  dms,
  dynamodb,
  maxwell,
  plain,
  wal2json,
} from './events.ts';

describe('DynamoDB', () => {
  it('gives a number one spelling, in keys and at any depth', () => {
    const { row } = decode(
      dynamodb(
        'INSERT',
        1,
        { id: { N: '1.0E2' } },
        { deep: { L: [{ M: { n: { NS: ['0.50', '1e30'] } } }] } },
      ),
    );
    expect(row).toEqual({ id: 100, deep: [{ n: [0.5, 10n ** 30n] }] });
  });

  it('does not take the keys for the whole item', () => {
    expect(decode(dynamodb('MODIFY', 1, { id: { S: 'a' } })).gaps).toEqual({
      columns: 'unlisted',
      remedy: expect.stringContaining('NEW_IMAGE'),
    });
  });

  it('undoes the second base64 that Kinesis records have', () => {
    const record = {
      ...dynamodb('INSERT', 1, { id: { B: base64('AP8Q') } }, {}),
      recordFormat: 'application/json',
    };
    expect(decode(record).row).toEqual({ id: 'AP8Q' });
  });
});

describe('change streams', () => {
  it.each([
    [{ $numberLong: '9007199254740993' }, 9007199254740993n],
    [{ $numberDouble: '1.0E10' }, 1e10],
    [{ $numberDecimal: '1.50E+3' }, '1500'],
    [{ $date: { $numberLong: '-1' } }, '1969-12-31T23:59:59.999Z'],
    [{ $date: '2024-01-01T00:00:00Z' }, '2024-01-01T00:00:00.000Z'],
    [{ $binary: { base64: 'AP8Q', subType: '00' } }, 'AP8Q'],
    [
      { $binary: { base64: 'AAECAwQFBgcICQoLDA0ODw==', subType: '04' } },
      '00010203-0405-0607-0809-0a0b0c0d0e0f',
    ],
    [
      { $date: 1, other: 2 },
      { $date: 1, other: 2 },
    ],
  ])('read %o as %o', (value, expected) => {
    expect(decode(changeStream('insert', { fullDocument: { value } })).row.value).toEqual(expected);
  });

  it('make a gap of a field that a partial update changed inside', () => {
    const change = decode(
      changeStream('update', {
        fullDocumentBeforeChange: { _id: 1, address: { city: 'A' }, name: 'a' },
        updateDescription: { updatedFields: { 'address.city': 'B' } },
      }),
    );
    expect([change.row, change.gaps.columns]).toEqual([{ _id: 1, name: 'a' }, ['address']]);
  });

  it('tell the former spelling of an _id that was replaced', () => {
    const [documentKey, fullDocument] = ['2.50', '2.5'].map(($numberDecimal) => ({
      _id: { $numberDecimal },
    }));
    expect(decode(changeStream('replace', { documentKey, fullDocument })).old).toEqual({ _id: '2.50' });
    expect(decode(changeStream('replace', { documentKey, fullDocument: documentKey })).old).toBeUndefined();
  });

  it('come from Atlas through EventBridge', () => {
    const detail = changeStream('delete', { clusterTime: { T: 7, I: 1 } });
    const change = decode({ source: 'aws.partner/mongodb.com/x', 'detail-type': 'trigger', detail });
    expect(change).toMatchObject({ op: 'delete', row: { _id: 1 }, position: { sequence: [7, 1, '82AA'] } });
  });
});

describe('a changed key is in the old image', () => {
  it.each([
    ['DMS', { ...dms('update', { id: 2 }), 'before-image': { id: 1 } }],
    ['DMS with a mapping rule', dms('update', { id: 2, BI_id: 1 })],
    ['Maxwell', maxwell('update', { id: 2 }, { old: { id: 1 } })],
    ['Canal', canal('UPDATE', [{ id: '2' }], { old: [{ id: '1' }], mysqlType: { id: 'int(11)' } })],
    ['the plain format', { ...plain('upsert', 1, { id: 2 }), old: { id: 1 } }],
  ])('of %s', (_, event) => {
    const { row, old } = decode(event);
    expect([row, old]).toEqual([{ id: 2 }, { id: 1 }]);
  });
});

it.each([
  ['DMS', dms('truncate-table', undefined, { 'record-type': 'control' })],
  ['Maxwell', maxwell('table-drop')],
  ['Canal', canal('TRUNCATE', null, { isDdl: true, sql: 'TRUNCATE TABLE items' })],
  ['a change stream', changeStream('rename')],
])('a table that is emptied at once is rejected from %s', (_, event) => {
  expect(decode(event)).toMatchObject({
    op: 'reject',
    type: 'items',
    reason: expect.stringContaining('verify --repair'),
  });
});

it("Canal's text takes the declared types, row by row", () => {
  const mysqlType = {
    id: 'bigint(20) unsigned',
    price: 'decimal(5,2)',
    at: 'datetime(3)',
    raw: 'blob',
    tags: "set('a','b')",
  };
  const first = {
    id: '18446744073709551615',
    price: '1.50',
    at: '2024-01-01 00:00:00.5',
    raw: '\x00ÿ\x10',
    tags: 'a,b',
  };
  expect(decodeAll(canal('INSERT', [first, { id: '2' }], { mysqlType })).map(({ row }) => row)).toEqual([
    {
      id: 18446744073709551615n,
      price: '1.50',
      at: '2024-01-01T00:00:00.500Z',
      raw: 'AP8Q',
      tags: ['a', 'b'],
    },
    { id: 2 },
  ]);
});

describe('wal2json', () => {
  it.each([
    ['numeric(5,2)', 1.5, '1.5'],
    ['bigint', '9007199254740993', 9007199254740993n],
    ['bytea', '00ff10', 'AP8Q'],
    ['timestamp with time zone', '2024-01-01 02:00:00+02', '2024-01-01T00:00:00.000Z'],
    ['text[]', '{a,"b c",NULL}', ['a', 'b c', null]],
    ['jsonb', '{"a": 1}', { a: 1 }],
  ])('reads %s', (type, value, expected) => {
    expect(decode(wal2json('I', [['value', type, value]])).row.value).toEqual(expected);
  });

  it('takes an unchanged large value from a full identity', () => {
    const identity = [{ name: 'body', type: 'text', value: 'long' }];
    expect(decode(wal2json('U', [['id', 'integer', 1]], { identity })).row).toEqual({ id: 1, body: 'long' });
  });
});

describe('the plain format', () => {
  it('takes a qualified type, and a position of any width', () => {
    expect(decode(plain('delete', ['12345678901234567890', 2], { id: 1 }, 'public.items'))).toMatchObject({
      op: 'delete',
      type: 'items',
      namespace: ['public'],
      position: { kind: 'plain', sequence: [12345678901234567890n, 2] },
    });
  });

  it.each([
    [plain('insert', 1, {}), 'must be "upsert" or "delete"'],
    [plain('upsert', '2024-01-01', {}), 'must be an integer'],
    [plain('upsert', 1.5, {}), 'must be an integer'],
    [plain('upsert', 1, []), 'row is not an object'],
  ])('refuses %j', (event, reason) => expect(() => decode(event)).toThrow(reason));
});

it.each([
  ['SNS', (event) => ({ Type: 'Notification', Message: bodyOf(event) })],
  [
    'EventBridge, then SNS',
    (detail) => ({ Type: 'Notification', Message: bodyOf({ source: 'a', 'detail-type': 'b', detail }) }),
  ],
  ['Kinesis through Pipes', (event) => ({ eventSource: 'aws:kinesis', data: base64(bodyOf(event)) })],
  ['a JSON string', (event) => JSON.stringify(bodyOf(event))],
])('an event is taken out of %s with every digit', (_, wrap) => {
  expect(decode(wrap(plain('upsert', 1, { id: 9007199254740993n }))).row).toEqual({ id: 9007199254740993n });
});

describe("a user's format", () => {
  const decodeWith = (decode) =>
    decodeMessage({ body: bodyOf(plain('upsert', 1, {})), topic: 't' }, [
      { name: 'mine', recognises: () => true, decode },
    ]);

  it('is asked first, and is given the topic', () => {
    expect(decodeWith((_, { topic }) => [{ op: 'ignore', reason: topic }])).toEqual({
      format: 'mine',
      events: [{ op: 'ignore', reason: 't' }],
    });
  });

  it('is named when it throws or returns nonsense', () => {
    expect(() => decodeWith((body) => body.no.such)).toThrow('The format "mine" could not read the message');
    expect(() => decodeWith(() => [{ op: 'upsert', type: 'a', row: {}, position: 4 }])).toThrow(
      '"mine" returned a position',
    );
  });
});

describe('__proto__ is an ordinary column', () => {
  const row = (value) => Object.fromEntries([['__proto__', value]]);

  it.each([
    ['Debezium', debezium('c', row(9007199254740993n))],
    ['a flattened row', { ...row(9007199254740993n), __op: 'c', __table: 'items' }],
    ['DynamoDB', dynamodb('INSERT', 1, {}, row({ N: '9007199254740993' }))],
    ['a change stream', changeStream('insert', { fullDocument: row({ $numberLong: '9007199254740993' }) })],
    ['Canal', canal('INSERT', [row('9007199254740993')], { mysqlType: row('bigint') })],
    ['wal2json', wal2json('I', [['__proto__', 'bigint', 9007199254740993n]])],
  ])('in %s', (_, event) => {
    expect(Object.entries(decode(event).row)).toEqual([['__proto__', 9007199254740993n]]);
  });
});

it('does not quote a message that is not JSON', () => {
  expect(() => decode('{"card": secret}')).toThrow(/^The message is not valid JSON\. [^"]*$/);
});
