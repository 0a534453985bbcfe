import { existsSync, globSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { plainDocument } from '../../../lib/events/formats/mongodb/extended-json.ts';
import { parseJson } from '../../../lib/json/parse.ts';
import { decode } from './events.ts';
import { eventsIn, tally } from './recorded.ts';

/** Events from other projects' repositories. Their licences keep them out of this one. */
const SAMPLES = '../shared/samples';

const UNKNOWN = 'The message is in no known format';
const NOT_JSON = 'The message is not valid JSON';
const NO_KEY = 'The event does not name its document, and this transport carries no key';
const DOCUMENT_ID = '63eeb6e7d418cd98afb1c1d7';
const MONGO_ID = '67ab25755c0d5ac87eb8c632';

const at = (...sequence) => ({ sequence });
const needs = (setting) => expect.stringContaining(setting);
const keyOnly = { row: { _id: DOCUMENT_ID }, gaps: { columns: 'unlisted', remedy: needs('UpdateLookup') } };

/** For each file: what its events are, and its last change. */
const EXPECTED = {
  'aws-dms/paimon-aws-dms-data-1.txt': [
    { upsert: 2 },
    { type: 'product', row: { id: 102, weight: 8.1 }, unranked: needs('IncludeTransactionDetails') },
  ],
  'aws-dms/paimon-aws-dms-data-3.txt': [
    { upsert: 3, delete: 1 },
    { row: { id: 107, weight: 5.3 }, time: 1730032743210 },
  ],
  'canal/flink-canal-data.txt': [
    { upsert: 17, delete: 3, 'schema change': 1 },
    { op: 'delete', type: 'products2', row: { id: 103, weight: 0.8 }, unranked: needs('no log position') },
  ],
  'canal/seatunnel-multi-table.txt': [
    { upsert: 31, delete: 4, 'schema change': 2 },
    { type: 'project', row: { id: 'A109', weight: 22.2 } },
  ],
  'debezium-flattened/serde-with-array.json': [
    { upsert: 1 },
    {
      type: 'array_data',
      row: { pay_by_quarter: [10000, 10001, 10002, 10003] },
      unranked: needs('add.fields'),
    },
  ],
  'debezium-flattened/serde-with-schema-geom.json': [
    { upsert: 1 },
    { row: { id: 1, g: { srid: 123 }, h: null } },
  ],
  'debezium-flattened/unwrap-with-schema.json': [
    { upsert: 1 },
    { row: { order_date: '2016-02-19' }, position: at(33832960, 0) },
  ],
  'debezium-mongodb/paimon-bson.txt': [{ [UNKNOWN]: 2 }],
  'debezium-mongodb/paimon-delete.txt': [
    { [UNKNOWN]: 3, [NO_KEY]: 2, delete: 1 },
    { row: { _id: MONGO_ID } },
  ],
  'debezium-mongodb/paimon-insert.txt': [
    { [UNKNOWN]: 1, upsert: 1 },
    { row: { created_at: 1736207571013, updated_at: '2025-02-13T14:01:37.970Z' } },
  ],
  'debezium-mongodb/paimon-update.txt': [
    { [UNKNOWN]: 2, upsert: 2 },
    { row: { tags: ['succeed'] }, old: { tags: ['pending'] }, position: at(1739321992000, 28, 1) },
  ],
  'debezium-mongodb/risingwave-no-schema.txt': [{ upsert: 4 }, { type: 'customers', row: { _id: 1004 } }],
  'debezium-mongodb/risingwave-with-schema.txt': [
    { upsert: 4 },
    { row: { _id: 1004 }, position: at(1681879044000, 1, 0) },
  ],
  'debezium-mysql/debezium-serde-with-schema.json': [
    { upsert: 1 },
    { row: { id: 1004 }, position: at(3, 154, 1) },
  ],
  'debezium-mysql/flink-schema-exclude.txt': [
    { upsert: 15, delete: 1 },
    { row: { id: 111, weight: 5.170000076293945 }, position: at(3, 2443, 1) },
  ],
  'debezium-mysql/iceberg-v2.7-delete.json': [{ delete: 1 }, { row: { id: 1004 }, position: at(3, 632, 1) }],
  'debezium-mysql/iceberg-v2.7-snapshot-date.json': [
    { upsert: 1 },
    { row: { order_date: '2016-02-21' }, position: at(3, 824, 0) },
  ],
  'debezium-mysql/paimon-all-types.txt': [
    { upsert: 1 },
    {
      row: {
        _big_decimal: '2222222222222222300000001111.1234567890',
        _date: '2023-03-23',
        _datetime6: '2023-03-23T14:30:05.123456Z',
        _time: '10:13:23',
        _set: ['a', 'b'],
      },
    },
  ],
  'debezium-mysql/risingwave-no-schema.txt': [
    { upsert: 9, delete: 1 },
    { row: { id: 1006 }, position: at(3, 1831, 1) },
  ],
  'debezium-mysql/risingwave-with-schema.txt': [
    { upsert: 9, delete: 1 },
    { row: { id: 1006 }, position: at(3, 1831, 1) },
  ],
  'debezium-mysql/seatunnel-all-types.txt': [
    { upsert: 3 },
    { row: { f_decimal: '789', f_datetime: '2022-04-27T14:30:00.000Z' }, position: at(0, 0, 0) },
  ],
  'debezium-postgres/risingwave-snapshot-update.txt': [{ [NOT_JSON]: 4 }],
  'debezium-postgres/risingwave-snapshot-with-schema.txt': [
    { upsert: 25 },
    { type: 'customer', row: { c_id: 3 }, position: at(24363832, 0) },
  ],
  'dynamodb-kinesis/powertools-dynamodb-stream.json': [
    { upsert: 2 },
    { row: { id: 'record-fvxn3q4q5jw' }, time: 1731924555370, unranked: needs('approximate time') },
  ],
  'dynamodb-kinesis/rust-record-optional-fields.json': [
    { upsert: 1 },
    { type: 'examples', row: { created: '2022-02-16T15:12:00.14Z' } },
  ],
  'dynamodb-streams/go-dynamodb-event.json': [
    { upsert: 2 },
    {
      type: 'Example-Table',
      row: { Binary: 'AAEqQQ==', Boolean: true, Map: { Age: 35 }, NumberSet: [567.8, 1234], Null: null },
    },
  ],
  'dynamodb-streams/java-dynamo-event.json': [
    { upsert: 2, delete: 1 },
    { row: { Id: 101 }, position: at(4421584500000000017450439093n) },
  ],
  'dynamodb-streams/powertools-base.json': [{ 'The DynamoDB record does not name its table': 2 }],
  'lambda-kafka/go-kafka-event.json': [{ [NOT_JSON]: 1 }],
  'lambda-kafka/powertools-msk.json': [{ [UNKNOWN]: 1 }],
  'lambda-kafka/powertools-self-managed.json': [{ [UNKNOWN]: 1 }],
  'lambda-kinesis/go-kinesis-event.json': [{ [NOT_JSON]: 2 }],
  'lambda-sqs/go-sqs-event.json': [{ [NOT_JSON]: 1 }],
  'maxwell/flink-maxwell-data.txt': [
    { upsert: 17, delete: 3 },
    { op: 'delete', row: { id: 103 }, unranked: needs('output_binlog_position') },
  ],
  'maxwell/risingwave-maxwell.txt': [
    { upsert: 3 },
    { row: { id: 2, name: 'chi' }, old: { id: 2, name: 'alex' }, time: 1666938068000 },
  ],
  'mongodb-change-stream/documentdb-delete.json': [
    { delete: 1 },
    { type: 'test_collection', row: { _id: DOCUMENT_ID } },
  ],
  'mongodb-change-stream/documentdb-drop.json': [
    { 'The table was dropped, and the event does not name its rows': 1 },
  ],
  'mongodb-change-stream/documentdb-insert.json': [{ upsert: 1 }, keyOnly],
  'mongodb-change-stream/documentdb-invalidate.json': [{ 'end of stream': 1 }],
  'mongodb-change-stream/documentdb-replace.json': [{ upsert: 1 }, keyOnly],
  'mongodb-change-stream/documentdb-update.json': [
    { upsert: 1 },
    { ...keyOnly, row: { email: 'alice@10gen.com' } },
  ],
  'sns-eventbridge/powertools-eventbridge.json': [{ [UNKNOWN]: 1 }],
  'sns-eventbridge/powertools-sns-in-sqs.json': [{ [UNKNOWN]: 1 }],
  'sns-eventbridge/powertools-sns-sqs-fifo.json': [{ [UNKNOWN]: 1 }],
};

describe.skipIf(!existsSync(SAMPLES))('public samples', () => {
  const linesOf = (name) =>
    readFileSync(`${SAMPLES}/${name}`, 'utf8')
      .split('\n')
      .filter((line) => line.includes('{'));

  it('are all listed here', () => {
    expect(globSync('*/*', { cwd: SAMPLES }).sort()).toEqual(Object.keys(EXPECTED).sort());
  });

  it.each(Object.entries(EXPECTED))('%s', async (name, [counts, last]) => {
    const events = await eventsIn(`${SAMPLES}/${name}`);
    expect(tally(events)).toEqual(counts);
    if (last) expect(events.findLast(({ row }) => row)).toMatchObject(last);
  });

  it("MongoDB's deletes name their document once each is given the key on the line before", () => {
    const [key, body, textKey] = linesOf('debezium-mongodb/paimon-delete.txt');
    expect([decode(body, { key }).row, decode(body, { key: textKey }).row]).toEqual([
      { _id: MONGO_ID },
      { _id: MONGO_ID },
    ]);
  });

  it('the bare BSON document has plain values', () => {
    expect(
      plainDocument(parseJson(linesOf('debezium-mongodb/paimon-bson.txt')[1]), 'document'),
    ).toMatchObject({
      id: '596e275826f08b2730779e1f',
      deleted_time: '2025-01-03T19:59:53.769Z',
      double_nan: 'NaN',
      decimal: '3.14',
      undefined: null,
      uuid: 'b84dbfe2-fe4c-4953-a225-990ea3700f29',
      context: { location: { lon: 121.4737 } },
    });
  });

  it('the Postgres events decode without their key prefix', () => {
    const events = linesOf('debezium-postgres/risingwave-snapshot-update.txt').map((line) =>
      decode(line.slice(5)),
    );
    expect(events[0]).toMatchObject({ row: { order_id: 1, price: null }, position: at(23911624, 0) });
    expect(events.map(({ inserted }) => inserted)).toEqual([true, true, true, false]);
  });
});
