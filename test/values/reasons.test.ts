import { column, defineIndex, defineSync, field, transformer } from 'tailrace';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { stringifyJson } from '../../lib/json/stringify.ts';
import { wordingOf } from '../../lib/sync/protocol/wording.ts';
import { rankOf } from '../../lib/sync/rank.ts';
import { canal, debezium, decode, dynamodb, wal2json } from '../events/formats/events.ts';
import { harness, put } from '../support/harness.ts';
import { documentOf } from './compare.ts';

const POSTGIS = '0101000020E61000008FC2F5285CCF2A40C3F5285C8F424A40';
const fromCanal = (type, value, sqlType?) =>
  decode(canal('INSERT', [{ id: '1', value }], { mysqlType: { value: type }, sqlType: { value: sqlType } }));
const read = (event, schema) => documentOf(event, z.object({ value: schema })).value;

describe('Canal', () => {
  it.each([
    ["enum('draft','live','gone')", '2', undefined, 'live'],
    ["enum('0','1')", '1', undefined, '0'],
    ["enum('0','1')", '0', 4, ''],
    ["ENUM('a\\\\b','c\\nd')", '2', 4, 'c\nd'],
    ["set('a','b')", '3', -7, ['a', 'b']],
  ])('gives the labels of %s for %s', (type, value, sqlType, expected) => {
    expect(fromCanal(type, value, sqlType).row.value).toEqual(expected);
  });

  it.each([
    ["enum('draft','live')", 'live', undefined, 'live'],
    ["enum('2023','2024')", '2024', undefined, '2024'],
    ["enum('0','1')", '1', 1, '1'],
    ["enum('0','1')", '0', undefined, '0'],
    ['enum', '2', undefined, '2'],
    ["set('1','2','3')", '3', 12, ['3']],
    ["set('10','20')", '20', undefined, ['20']],
  ])('keeps what another producer sends for %s as %s', (type, value, sqlType, expected) => {
    expect(fromCanal(type, value, sqlType).row.value).toEqual(expected);
  });

  it.each([
    ['2024-04-16 02:09:47', '2024-04-15T18:09:47.000Z'],
    ['2024-04-16 02:09:47+00:00', '2024-04-16T02:09:47.000Z'],
  ])('reads the timestamp %s in a zone', (value, expected) => {
    expect(read(fromCanal('timestamp', value), column.timestamp({ zone: 'Asia/Shanghai' }))).toBe(expected);
  });

  it('gives a row with a time to a schema that takes any name', () => {
    const event = fromCanal('datetime', '2024-04-16 02:09:47');
    expect(documentOf(event, z.record(z.string(), z.string())).value).toBe('2024-04-16T02:09:47.000Z');
  });
});

describe('a reason', () => {
  const zero = fromCanal('datetime', '0000-00-00 00:00:00');

  it.each([
    [zero, column.timestamp(), /MySQL's zero date.*\.nullable\(\)/, /unit|0000/],
    [fromCanal('text', 'soon'), column.timestamp(), /Expected a timestamp/, /unit|soon/],
    [fromCanal('text', 'C+o='), column.decimal(), /Expected a finite number/, /Debezium|C\+o/],
    [decode(debezium('c', { value: 'C+o=' })), column.decimal(), /decimal\.handling\.mode=string/, /C\+o/],
    [decode(debezium('c', { value: 'NAN' })), column.decimal(), /NaN or infinite/, /handling/],
    [decode(debezium('c', { value: 1713233387 })), column.timestamp(), /its unit is given/, /1713/],
    [decode(wal2json('I', [['value', 'text', '{"a']])), column.json(), /not valid JSON/, /source/],
  ])('names the cause, and gives only advice that fits (%#)', (event, schema, said, unsaid) => {
    expect(() => read(event, schema)).toThrow(said);
    expect(() => read(event, schema)).not.toThrow(unsaid);
  });

  it.each([
    ['postgresql', /REPLICA IDENTITY FULL/, /Reselect/],
    ['sqlserver', /ReselectColumnsPostProcessor/, /REPLICA|Postgres/],
  ])("gives %s's own remedy for a value that Debezium left out", (connector, said, unsaid) => {
    const { gaps } = decode(
      debezium('u', { body: '__debezium_unavailable_value' }, { source: { connector } }),
    );
    expect(gaps.remedy).toMatch(said);
    expect(gaps.remedy).not.toMatch(unsaid);
  });

  it('offers only the orders that could rank the event', () => {
    const kinesis = decode({
      ...dynamodb('REMOVE', 1, { id: { N: '1' } }),
      tableName: 'items',
      dynamodb: { Keys: { id: { N: '1' } } },
    });
    const rank = (event) => () => rankOf('log', event, { epoch: 0 });
    expect(rank(zero)).toThrow(/`order`: \{ column \}.*'transport'.*'reload'/);
    expect(rank(kinesis)).toThrow(/`order`: \{ column \} \(a version column\) or 'reload'/);
  });

  it.each([
    ['For input string: "a] secret [b"', 'For input string …'],
    ["'secret' is not an IP string literal.", '… is not an IP string literal'],
    ['Value [1] the value] is out of range for an integer', 'Value … is out of range for an integer'],
    ['shape type secret not supported', 'shape type … not supported'],
    ['Unknown geometry type: the value', 'Unknown geometry type …'],
    ['alice owes bob', undefined],
  ])("keeps only the engine's own words of: %s", (message, expected) => {
    expect(wordingOf(message)).toBe(expected);
  });
});

it('says why a document was refused, without its values', async () => {
  const index = defineIndex('things', {
    fields: { at: field.geoPoint().optional(), count: field.byte().optional(), ip: field.ip().optional() },
    dynamic: true,
  });
  const sync = defineSync({
    transformers: [
      transformer('things', {
        index,
        idPrefix: 'thing',
        key: '_id',
        row: z.looseObject({}),
        document: ({ _id, ...rest }) => rest,
      }),
      transformer('places', {
        index,
        idPrefix: 'place',
        key: 'id',
        row: z.object({ at: column.point() }),
        document: (row) => row,
      }),
    ],
  });
  const { deliver, documents } = await harness(sync);
  const cases = [
    [{ '': 'secret' }, /field name cannot be an empty string|field cannot be empty/],
    [{ 'a..b': 'secret' }, /field starting or ending with a|field name cannot contain only/],
    [{ count: 31337 }, /field \[count\].*out of range for a byte/],
    [{ ip: 'secret' }, /field \[ip\].*is not an IP string literal/],
    [{ at: POSTGIS }, /"at" holds a geometry.*column\.point\(\)/],
    [{ at: '010100000000000000000024400000000000003440' }, /column\.point\(\)/],
    [{ at: { wkb: 'secret', srid: 4326 } }, /column\.point\(\)/],
    [{ at: { x: 1, y: 2 } }, /field \[at\].*column\.point\(\)/],
  ];
  const inserts = cases.map(([fields], _id) => ({
    operationType: 'insert',
    ns: { db: 'shop', coll: 'things' },
    clusterTime: { t: 1, i: 1 },
    documentKey: { _id },
    fullDocument: { _id, ...fields },
  }));
  const outcomes = await deliver(sync, [...inserts, put('places', 1, { id: 1, at: POSTGIS })]);

  expect(outcomes.slice(0, -1).map(({ reason }) => reason)).toEqual(
    cases.map(([, said]) => expect.stringMatching(said)),
  );
  expect(stringifyJson(outcomes.map(({ reason }) => reason))).not.toMatch(/secret|31337|01010000/);
  expect(await documents('things')).toEqual({ 'place:1': { at: { lat: 52.52, lon: 13.405 } } });
});
