import { DynamoDBClient, PutItemCommand } from '@aws-sdk/client-dynamodb';
import { column, defineIndex, defineSync, field, transformer } from 'tailrace';
import { dynamodb } from 'tailrace/dynamodb';
import { afterEach, describe, expect, it, vi } from 'vitest';
import * as z from 'zod';
import { escapeForQueue } from '../../../lib/aws/queue/limits.ts';
import { sendAll } from '../../../lib/aws/queue/send.ts';
import { ImpossibleKeys } from '../../../lib/config/impossible-keys.ts';
import { connector } from '../../../lib/databases/dynamodb/connector.ts';
import { dynamodb as format } from '../../../lib/events/formats/dynamodb/record.ts';
import { pipelineOf } from '../../../lib/handlers/pipeline.ts';
import { stringifyJson } from '../../../lib/json/stringify.ts';
import { reconcile } from '../../../lib/maintenance/reconcile/reconcile.ts';
import { idAt, keyPage, pagesOf, rowPage } from '../../../lib/maintenance/rows/pages.ts';
import { conforms } from '../conformance.ts';
import { pipeline } from '../pipeline.ts';
import { useDynamodb } from './emulator.ts';

// One file, so that the emulator starts once.
const createTable = useDynamodb();
const NOW = { commits: [] };
const index = defineIndex('things', { fields: { title: field.keyword() } });
const titled = { index, row: z.object({ title: z.string() }), document: (row) => row };
const itemOf = ({ id, title }) => ({ id: { N: String(id) }, title: { S: title } });
const upTo = (count: number) => Array.from({ length: count }, (_, id) => id);
const sorted = (ids) => ids.map(Number).sort((a, b) => a - b);

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

async function numbered(count: number, options?: object) {
  const table = await createTable({ id: 'N' }, options);
  await table.put(upTo(count).map((id) => itemOf({ id, title: 'first' })));
  const from = dynamodb().table(table.name);
  return { ...table, from, reader: transformer(table.name, { ...titled, key: 'id', from }) };
}

async function idsIn(reader, paging) {
  const pages = await Array.fromAsync(pagesOf(reader, paging));
  expect(pages.filter(({ count }) => count > paging.limit)).toEqual([]);
  return pages.flatMap(({ page }) => page.map(({ id }) => id));
}

/** Stands between the SDK and the emulator for one kind of request, and gives the inputs that it has seen. */
function intercept(name: string, answer = (input, send, _nth: number) => send(input)) {
  const { send } = Object.getPrototypeOf(DynamoDBClient.prototype);
  const inputs = [];
  vi.spyOn(DynamoDBClient.prototype, 'send').mockImplementation(async function (command) {
    if (command.schema[2] !== name) return send.call(this, command);
    return answer(
      command.input,
      (input) => send.call(this, new command.constructor(input)),
      inputs.push(command.input),
    );
  });
  return inputs;
}

const failure = (name: string) => Promise.reject(Object.assign(new Error(name), { name }));

conforms(
  'DynamoDB',
  async () => {
    const { name, put, remove, items, records } = await createTable({ id: 'N' });
    const removeOne = (id) => remove({ id: { N: String(id) } });
    return {
      name,
      table: name,
      url: 'dynamodb:',
      put: (things) => put(things.map(itemOf)),
      remove: (ids) => Promise.all(ids.map(removeOne)),
      async rekey(from, id) {
        const title = (await removeOne(from)).Attributes?.title?.S;
        if (title) await put([itemOf({ id, title })]);
      },
      all: async () => (await items()).map(({ id, title }) => ({ id: Number(id.N), title: title.S })),
      forward: async (queueUrl) =>
        sendAll(
          queueUrl,
          (await records()).map((record) => ({ body: escapeForQueue(record) })),
          {},
        ),
    };
  },
  { hasRelay: false },
);

describe('the index', () => {
  it('gets the items from before the stream by reconcile, and they rank below every record', async () => {
    const { name, put, remove, startStream, records } = await numbered(3, { view: '' });
    const config = defineSync({
      transformers: [transformer(name, { ...titled, key: 'id' })],
      reconcile: true,
      lifecycle: { longestInvocation: '0s' },
    });
    const { sync, cluster, deliver, documents } = await pipeline({ name, url: 'dynamodb:' }, config);
    await startStream();
    const relay = pipelineOf(sync, cluster, undefined, new AbortController().signal);
    await reconcile({ worker: { sync, cluster }, pipeline: relay, rate: 1e4, wait: true }, sync.indices);
    expect(Object.keys(await documents('things')).sort()).toEqual(['0', '1', '2']);

    await put([itemOf({ id: 0, title: 'streamed' })]);
    await remove({ id: { N: '1' } });
    await deliver(sync, await records());
    expect(await documents('things')).toEqual({ 0: { title: 'streamed' }, 2: { title: 'first' } });
  });

  it('gets only its own kind of item from a table of several, by a key of UUID bytes in either order', async () => {
    // The emulator cannot split a table whose partition key is binary into segments.
    const { name, put } = await createTable({ PK: 'S', SK: 'B' });
    const SK = { B: Buffer.alloc(16, 0xab) };
    await put([
      { SK, PK: { S: 'PROFILE' }, title: { S: 'Ada' } },
      { SK, PK: { S: 'ORDER#1' } },
    ]);
    const key = { SK: column.uuid(), PK: z.string() };
    const transformers = [transformer(name, { ...titled, key, owns: ({ PK }) => PK === 'PROFILE' })];
    const { backfill, verify, documents } = await pipeline(
      { name, url: 'dynamodb:' },
      defineSync({ transformers }),
    );
    expect(await backfill({ pageSize: 1 })).toMatchObject([{ rows: 1, rejected: 0 }]);
    expect(await documents('things')).toEqual({
      'abababab-abab-abab-abab-abababababab:PROFILE': { title: 'Ada' },
    });
    expect(await verify('things')).toMatchObject({ missing: 0, stale: 0, surplus: 0 });
  });
});

describe('a read', () => {
  it('gives the row that the stream gives, in whatever order sets and maps come', async () => {
    const { name, put, records } = await createTable({ id: 'S' });
    const bytes = (...values) => Buffer.from(values);
    const item = (turn) => ({
      id: { S: 'é' },
      list: {
        L: [
          { N: '1.50' },
          { N: '12345678901234567890123' },
          { NULL: true },
          { BOOL: false },
          { B: bytes(255) },
        ],
      },
      map: {
        M: Object.fromEntries(
          turn([
            ['b', { S: '' }],
            ['a', { NS: turn(['10', '9', '-1']) }],
          ]),
        ),
      },
      sets: { L: [{ SS: turn(['b', 'a']) }, { BS: turn([bytes(2), bytes(1)]) }] },
    });
    await put([item((all) => all)]);
    const [{ row }] = format.decode(JSON.parse((await records())[0]), {});
    await put([item((all) => all.toReversed())]);
    const [read] = await dynamodb()
      .table(name)
      .read(['id'], [['é']], NOW);
    expect(stringifyJson(read)).toBe(stringifyJson(row));
    expect(read).toEqual({
      id: 'é',
      list: [1.5, 12345678901234567890123n, null, false, '/w=='],
      map: { a: [-1, 9, 10], b: '' },
      sets: [
        ['a', 'b'],
        ['AQ==', 'Ag=='],
      ],
    });
  });

  it('keeps a member named __proto__, which the SDK drops', async () => {
    const { name } = await createTable({ id: 'S' });
    const client = new DynamoDBClient();
    const body = `{"TableName":"${name}","Item":{"id":{"S":"a"},"map":{"M":{"__proto__":{"N":"1"}}}}}`;
    client.middlewareStack.add(
      (next) => (sent) => next({ ...sent, request: Object.assign(sent.request, { body }) }),
      { step: 'build', priority: 'high' },
    );
    await client.send(new PutItemCommand({ TableName: name, Item: {} }));
    const from = dynamodb().table(name);
    for (const rows of [await from.read(['id'], [['a']], NOW), await from.scan(['id'], { limit: 1 }, NOW)])
      expect(JSON.stringify(rows)).toBe('[{"id":"a","map":{"__proto__":1}}]');
  });

  it('is consistent, asks for each key once, and outlasts throttling and unprocessed keys', async () => {
    const { name, from } = await numbered(120);
    const inputs = intercept('BatchGetItem', async ({ RequestItems }, send, nth) => {
      const { Keys } = RequestItems[name];
      if (nth === 1) return failure('ProvisionedThroughputExceededException');
      const answer = await send({ RequestItems: { [name]: { Keys: Keys.slice(0, 40) } } });
      return { ...answer, UnprocessedKeys: { [name]: { Keys: Keys.slice(40) } } };
    });
    const rows = await from.read(['id'], [['7.0'], ...upTo(130).map((id) => [String(id)])], NOW);
    expect(sorted(rows.map(({ id }) => id))).toEqual(upTo(120));
    for (const { RequestItems } of inputs) {
      expect(RequestItems[name].ConsistentRead).toBe(true);
      expect(RequestItems[name].Keys.length).toBeLessThanOrEqual(100);
    }
  });

  it('fails when its time is up, and does not take unprocessed keys for absent items', async () => {
    const { from } = await numbered(1);
    intercept('BatchGetItem', ({ RequestItems }) => ({ Responses: {}, UnprocessedKeys: RequestItems }));
    await expect(from.read(['id'], [['0']], { ...NOW, signal: AbortSignal.timeout(300) })).rejects.toThrow(
      /abort/,
    );
  });

  it.each([
    [
      'N',
      ['0', '-1e-7', '9'.repeat(38), '1e125', '1e-130'],
      ['abc', '', '9'.repeat(39), '1e126', '1e-131', '1e999', '1e99999'],
    ],
    ['S', ['é'.repeat(1024)], ['', 'é'.repeat(1025), '\ud800']],
    ['B', ['AQ==', 'ABABABAB-abab-abab-abab-abababababab'], ['', 'AQ', 'not base64']],
  ])('names the keys that the type %s cannot hold', async (id, possible, impossible) => {
    const { name } = await createTable({ id });
    const keys = [...possible, ...impossible].map((text) => [text]);
    const error = await dynamodb()
      .table(name)
      .read(['id'], keys, NOW)
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ImpossibleKeys);
    expect([...error.keys].flat()).toEqual(impossible);
  });

  it("refuses a missing table, and a key that is not the table's", async () => {
    const from = dynamodb().table((await createTable({ PK: 'S', SK: 'S' })).name);
    await expect(from.read(['PK'], [['a']], NOW)).rejects.toThrow("Set `key` to ['PK', 'SK']");
    await expect(from.scan(['id'], { limit: 1 }, NOW)).rejects.toThrow("['id'] is not the key");
    await expect(dynamodb().table('absent').scan(['id'], { limit: 1 }, NOW)).rejects.toThrow(
      'no table "absent"',
    );
  });
});

describe('a scan', () => {
  it("reads segments at once, and continues from any row's stored cursor, even once that row is gone", async () => {
    const { reader, remove } = await numbered(30);
    const inputs = intercept('Scan');
    const { page } = await keyPage(reader, { limit: 10 });
    expect(inputs).toMatchObject(
      upTo(4).map((Segment) => ({ Segment, TotalSegments: 4, ConsistentRead: true })),
    );
    for (const at of [9, 4, 0]) {
      const { id, cursor } = page[at];
      await remove({ id: { N: id } });
      const rest = await idsIn(reader, { after: JSON.parse(JSON.stringify(cursor)), limit: 11 });
      const gone = page.filter((_, nth) => nth <= at || [4, 9].includes(nth)).map((one) => one.id);
      expect(sorted([...gone, ...rest])).toEqual(upTo(30));
      expect(idAt(reader, cursor)).toBe(id);
    }
  });

  it('goes on past short pages, empty pages and throttling', async () => {
    const { reader } = await numbered(12);
    intercept('Scan', async (input, send, nth) => {
      if (nth === 2) return failure('ThrottlingException');
      if (nth % 3 === 0 && input.ExclusiveStartKey)
        return { Items: [], LastEvaluatedKey: input.ExclusiveStartKey };
      return send({ ...input, Limit: 1 });
    });
    expect(sorted(await idsIn(reader, { limit: 3 }))).toEqual(upTo(12));
  });

  it('misses no row behind a wrapper that copies rows, even one added midway', async () => {
    const { reader, from } = await numbered(12);
    const scan = async (...request) => (await from.scan(...request)).map((row) => ({ ...row }));
    const { last } = await rowPage(reader, { limit: 5 });
    for (const after of [undefined, last])
      expect(sorted(await idsIn({ ...reader, from: { ...from, scan } }, { after, limit: 5 }))).toEqual(
        upTo(12),
      );
  });

  it('of a pattern takes the tables that have a stream, and only those that the URL names if it names any', async () => {
    for (const name of ['shard_a', 'shard_b']) await numbered(2, { name });
    await numbered(1, { name: 'shard_backup', view: '' });
    const from = dynamodb().table('shard_*');
    const reader = transformer('shard_*', { ...titled, key: ['$table', 'id'], from });
    expect((await idsIn(reader, { limit: 3 })).sort()).toEqual([
      'shard_a:0',
      'shard_a:1',
      'shard_b:0',
      'shard_b:1',
    ]);
    expect(await from.inspect(reader)).toEqual([expect.stringContaining('shard_backup has no stream')]);
    vi.stubEnv('TAILRACE_DATABASE_URL', 'dynamodb:shard_b');
    expect(await from.read(['id'], [['1']], NOW)).toMatchObject([{ $table: 'shard_b', id: 1 }]);
  });
});

describe('the commands', () => {
  it('are told what is wrong with a table or its stream', async () => {
    for (const [name, view] of Object.entries({ good: 'NEW_IMAGE', off: '', bare: 'KEYS_ONLY' }))
      await createTable({ id: 'N' }, { name, view });
    const faults = (name, key = 'id') =>
      dynamodb()
        .table(name)
        .inspect({ key: [key] });
    expect(await faults('good')).toEqual([]);
    expect(await faults('good', 'title')).toEqual([expect.stringContaining("Set `key` to ['id']")]);
    expect(await faults('off')).toEqual([expect.stringContaining('is off')]);
    expect(await faults('bare')).toEqual([expect.stringContaining('has no new image (KEYS_ONLY)')]);
    expect(await faults('gone')).toEqual([expect.stringContaining('has no table "gone"')]);

    const transformers = ['good', 'off', 'bar*', 'gone'].map((type) => ({ type }));
    expect((await connector.health(undefined, { transformers })).line).toBe(
      'streams: good on; off OFF; bare on, without new images; gone NO SUCH TABLE',
    );
    vi.stubEnv('TAILRACE_DATABASE_URL', 'dynamodb://localhost:8000');
    await expect(connector.health()).rejects.toThrow('AWS_ENDPOINT_URL_DYNAMODB');
  });

  it("get a table's key and a sample without listing the account's tables", async () => {
    const { name } = await numbered(3);
    expect(await connector.describeTables()).toContainEqual(expect.objectContaining({ name, key: ['id'] }));
    intercept('ListTables', () => failure('AccessDeniedException'));
    expect(await connector.describeTables([name])).toMatchObject([{ name, key: ['id'] }]);
    expect(await connector.sampling.rows(name, 100)).toHaveLength(3);
    await expect(connector.describeTables()).rejects.toThrow('Name the tables in the database URL');
  });

  it('are told what to do in place of a relay and of dev', async () => {
    await expect(connector.openStream()).rejects.toThrow('in `streams`');
    expect(await connector.trial.lacks()).toEqual([expect.stringContaining('`tailrace backfill`')]);
  });
});
