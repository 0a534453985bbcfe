import { SetQueueAttributesCommand } from '@aws-sdk/client-sqs';
import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { createRelayHandler, postgres } from 'tailrace/postgres';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { sqs } from '../../../lib/aws/queue/client.ts';
import { deleteMessages } from '../../../lib/aws/queue/receipts.ts';
import { receive } from '../../../lib/aws/queue/receive.ts';
import type { Sync } from '../../../lib/config/sync.ts';
import { connector } from '../../../lib/databases/postgres/connector.ts';
import { slotStatus } from '../../../lib/databases/postgres/replication/slot.ts';
import { type RelayOptions, runRelay } from '../../../lib/databases/relay/relay.ts';
import type { Change } from '../../../lib/events/change.ts';
import { decodeMessage } from '../../../lib/events/formats/decode.ts';
import { compareRanks } from '../../../lib/store/position.ts';
import { createQueue, type QueueOptions } from '../../../lib/tooling/local/queue.ts';
import { connectTo, usePostgres } from '../../support/postgres.ts';

// Defaults that would garble values, if the sessions did not set their own.
const createDatabase = usePostgres({
  settings: {
    timezone: 'Asia/Kolkata',
    datestyle: 'German',
    bytea_output: 'escape',
    extra_float_digits: '-3',
  },
});
const NOTES = 'create table notes (id int primary key, title text, body text)';

function syncOf(types: string[], options: { order?: 'reload'; follows?: Record<string, string> } = {}): Sync {
  const index = defineIndex('any', { fields: { title: field.keyword().optional() } });
  const shared = {
    index,
    key: 'id',
    row: z.object({}),
    document: () => ({}),
    from: postgres().table('unused'),
    ...options,
  };
  return defineSync({
    transformers: types.map((type, at) => transformer(type, { ...shared, idPrefix: `t${at}` })),
  });
}

async function setUp(schema = NOTES, sync = syncOf(['notes']), queueOptions?: QueueOptions) {
  const database = await createDatabase(schema);
  const { url: queueUrl } = await createQueue(
    process.env.AWS_ENDPOINT_URL_SQS ?? '',
    database.name,
    queueOptions,
  );
  const place = { url: database.url, slot: database.name };
  const warnings: string[] = [];
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const relay = (options: Partial<RelayOptions> = {}, config = sync) =>
    runRelay(connector, config, {
      ...place,
      queueUrl,
      once: true,
      signal: stop.signal,
      warn: (line) => warnings.push(line),
      ...options,
    });

  async function takeBodies() {
    const bodies: string[] = [];
    for (;;) {
      const records = await receive({ url: queueUrl, arn: '' }, { waitSeconds: 0 });
      if (records.length === 0) return bodies;
      bodies.push(...records.map(({ body }) => body));
      await deleteMessages(
        queueUrl,
        records.map(({ receiptHandle }) => receiptHandle),
      );
    }
  }
  const changesIn = (bodies: string[]) =>
    bodies.flatMap((body) => decodeMessage({ body }, []).events as Change[]);
  /** Runs SQL after the slot exists, and returns what the relay makes of it. */
  async function relayed(statements: string) {
    await relay();
    await database.sql(statements);
    await relay();
    return changesIn(await takeBodies()).sort(
      (a, b) => Number(a.position?.sequence[1]) - Number(b.position?.sequence[1]),
    );
  }
  return { ...database, place, queueUrl, warnings, stop, relay, relayed, takeBodies, changesIn };
}

/** Lets a test hold or fail the sends to one queue. */
async function interceptSends(queueUrl: string, before: (nth: number) => Promise<void>) {
  const { client, SendMessageBatchCommand } = await sqs(queueUrl);
  const send = client.send.bind(client) as (...args: unknown[]) => Promise<unknown>;
  let sends = 0;
  const spy = vi.spyOn(client, 'send').mockImplementation(async (command, options) => {
    if (command instanceof SendMessageBatchCommand) await before(++sends);
    return send(command, options);
  });
  onTestFinished(() => spy.mockRestore());
  return spy;
}

const refusal = (name: string) =>
  Object.assign(new Error(name), { name, $metadata: { httpStatusCode: 400 } });

describe('the relay', () => {
  it('gives a row the same exact values as a query does', async () => {
    const values: [type: string, literal: string, value: unknown][] = [
      ['int8', '9007199254740993', 9007199254740993n],
      ['int8', '-17', -17],
      ['numeric', '1.10', '1.10'],
      ['float8', '0.30000000000000004', 0.30000000000000004],
      ['float8', '1e20', 1e20],
      ['float4', 'NaN', 'NaN'],
      ['bool', 'false', false],
      ['date', '1969-12-31', '1969-12-31'],
      ['timestamp', '2024-01-01 00:00:00.000001', '2024-01-01T00:00:00.000001Z'],
      ['timestamptz', '2024-01-01 02:00:00.5+02', '2024-01-01T00:00:00.500000Z'],
      ['timestamptz', 'infinity', 'infinity'],
      ['interval', '1 day 2 hours', 'P1DT2H'],
      ['bytea', '\\x00ff10', 'AP8Q'],
      [
        'jsonb',
        '{"n": 9007199254740993, "d": 0.12345678901234567891}',
        { n: 9007199254740993n, d: '0.12345678901234567891' },
      ],
      ['text', '\uffff\ufffe\x01 🚀 "\\', '\uffff\ufffe\x01 🚀 "\\'],
      ['text[]', '{a,"b,c","NULL",NULL,"","q\\"\\\\{}"}', ['a', 'b,c', 'NULL', null, '', 'q"\\{}']],
      ['int8[]', '[0:1][1:1]={{1},{9007199254740993}}', [[1], [9007199254740993n]]],
      ['bytea[]', '{"\\\\x00ff10"}', ['AP8Q']],
      ['jsonb[]', '{"{\\"a\\": 1}"}', [{ a: 1 }]],
      ['mood[]', '{glad}', ['glad']],
      ['amount', '5', 5],
      ['amount[]', '{}', []],
      ['point', '(1,2)', '(1,2)'],
    ];
    const { relayed, url } = await setUp(`create type mood as enum ('glad'); create domain amount as int;
      create table notes (id int primary key, doubled int generated always as (id * 2) stored,
        ${values.map(([type], at) => `c${at} ${type}`)})`);
    const [change] = await relayed(
      `insert into notes values (1, default, ${values.map(([, literal]) => `'${literal}'`)})`,
    );
    const row = {
      id: 1,
      doubled: 2,
      ...Object.fromEntries(values.map(([, , value], at) => [`c${at}`, value])),
    };
    expect(change?.row).toEqual(row);
    const db = postgres({ url });
    onTestFinished(db.close);
    expect(await db.table('notes').read(['id'], [['1']], { commits: [] })).toEqual([row]);
  });

  it('ranks an insert that waited for a delete above it, though its LSN is lower', async () => {
    const { relay, url, sql, takeBodies, changesIn } = await setUp(`${NOTES}; insert into notes values (1)`);
    await relay();
    const [first, second] = [await connectTo(url), await connectTo(url)];
    await first("begin; update notes set title = 'first'");
    const inserting = second("insert into notes values (1, 'second')");
    await expect
      .poll(() => sql("select from pg_stat_activity where wait_event = 'transactionid'"))
      .toHaveLength(1);
    await first('delete from notes; commit');
    await inserting;
    await relay();
    const ranks = changesIn(await takeBodies()).map(({ position }) => ({
      epoch: 0,
      kind: '',
      sequence: [],
      ...position,
    }));
    expect(ranks[2]?.sequence[1]).toBeLessThan(ranks[1]?.sequence[1] as number);
    expect(ranks.toSorted(compareRanks)).toEqual(ranks);
  });

  it('tells the old key, and names an unchanged large value as a gap unless the identity holds it', async () => {
    const { relayed } = await setUp(`${NOTES}; alter table notes alter body set storage external;
      insert into notes values (1, 'a', repeat('x', 9000))`);
    const [moved, whole, deleted] = await relayed(`update notes set id = 2;
      alter table notes replica identity full; update notes set title = 'b';
      alter table notes replica identity default; delete from notes`);
    expect([moved?.row, moved?.old, moved?.gaps?.columns]).toEqual([
      { id: 2, title: 'a' },
      { id: 1 },
      ['body'],
    ]);
    const body = 'x'.repeat(9000);
    expect([whole?.row, whole?.old, whole?.gaps]).toEqual([
      { id: 2, title: 'b', body },
      { id: 2, title: 'a', body },
      undefined,
    ]);
    expect([deleted?.op, deleted?.row]).toEqual(['delete', { id: 2 }]);
  });

  it('sends a row that is too large without its large value, and goes on', async () => {
    const { relayed } = await setUp();
    const changes = await relayed(
      "insert into notes values (1, 'a', repeat('🚀', 100000)), (2, 'b', repeat('x', 900000))",
    );
    expect(changes.map(({ row, gaps }) => [Object.keys(row), gaps?.columns])).toEqual([
      [['id', 'title'], ['body']],
      [['id', 'title', 'body'], undefined],
    ]);
  });

  it('does the same for a queue with a lower limit', async () => {
    const { relayed, queueUrl } = await setUp();
    const { client } = await sqs(queueUrl);
    await client.send(
      new SetQueueAttributesCommand({ QueueUrl: queueUrl, Attributes: { MaximumMessageSize: '262144' } }),
    );
    expect(await relayed("insert into notes values (1, 'a', repeat('x', 300000))")).toMatchObject([
      { gaps: { columns: ['body'] } },
    ]);
  });

  it('names a generated column that Postgres does not send as a gap', async () => {
    const { relayed } = await setUp(
      'create table notes (id int primary key, v int generated always as (id) virtual)',
    );
    expect(await relayed('insert into notes values (1)')).toMatchObject([{ gaps: { columns: ['v'] } }]);
  });

  it('keeps a column named __proto__, as a query does', async () => {
    const { relayed, url } = await setUp('create table notes (id int primary key, __proto__ jsonb)');
    const [change] = await relayed(`insert into notes values (1, '{"a": 1}')`);
    const db = postgres({ url });
    onTestFinished(db.close);
    const [row] = await db.table('notes').read(['id'], [['1']], { commits: [] });
    expect([change?.row, row].map((one) => JSON.stringify(one))).toEqual(
      Array(2).fill('{"id":1,"__proto__":{"a":1}}'),
    );
  });

  it("tells no old value that a later partition's own identity hides", async () => {
    const { relayed } = await setUp(
      `${NOTES} partition by range (id); alter table notes replica identity full`,
    );
    const [, update] = await relayed(`create table low partition of notes for values from (0) to (10);
      insert into notes values (1, 'a'); update notes set title = 'b'`);
    expect(update?.old).toEqual({ id: 1 });
  });

  it('refuses a slot that feeds another queue, until it is moved', async () => {
    const { relay, sql, name } = await setUp();
    await relay();
    await sql('insert into notes values (1)');
    const { url: queueUrl } = await createQueue(process.env.AWS_ENDPOINT_URL_SQS ?? '', `${name}-other`);
    await expect(relay({ queueUrl })).rejects.toThrow(/feeds the queue.*TAILRACE_SLOT/);
    await sql(`comment on publication ${name} is null`);
    expect(await relay({ queueUrl })).toMatchObject({ changes: 1 });
    await expect(relay()).rejects.toThrow(/feeds the queue/);
  });

  it('as a function, raises a metric when its slot had vanished', async () => {
    const { relay, sql, place, queueUrl } = await setUp();
    await relay();
    await sql('select pg_drop_replication_slot($1)', [place.slot]);
    const stop = new AbortController();
    let printed = '';
    const write = (line: string) => {
      printed += line;
      if (line.includes('verify --repair')) stop.abort();
    };
    await createRelayHandler(syncOf(['notes']), {
      database: place,
      slot: place.slot,
      queueUrl,
      output: { write },
      signal: stop.signal,
    })({}, {});
    expect(printed).toContain('"SlotRecreated":1');
  });

  it('reports a truncate, with its remedy', async () => {
    const { relayed } = await setUp();
    expect(await relayed('truncate notes')).toMatchObject([
      { op: 'reject', type: 'notes', reason: expect.stringContaining('verify --repair') },
    ]);
  });

  it('packs many changes into messages of bounded size, in order on a FIFO queue', async () => {
    const { relay, sql, takeBodies, changesIn } = await setUp(NOTES, undefined, { fifo: true });
    await relay();
    await sql("insert into notes select n, 'a', repeat('é', 500) from generate_series(1, 1500) n");
    await relay();
    const bodies = await takeBodies();
    expect(bodies.length).toBeLessThan(40);
    expect(Math.max(...bodies.map((body) => Buffer.byteLength(body)))).toBeLessThan(64 * 1024);
    expect(changesIn(bodies).map(({ row }) => row.id)).toEqual(
      Array.from({ length: 1500 }, (_, at) => at + 1),
    );
  });

  it('sends no confirmed change again', async () => {
    const { relay, relayed } = await setUp();
    expect(await relayed('insert into notes values (1)')).toHaveLength(1);
    expect(await relay()).toMatchObject({ changes: 0, busy: false });
  });

  it('confirms nothing past a send that fails, even if later sends succeeded', async () => {
    const { relay, sql, queueUrl, takeBodies, changesIn } = await setUp();
    await relay();
    const first = Promise.withResolvers<void>();
    const spy = await interceptSends(queueUrl, async (nth) => (nth === 1 ? first.promise : undefined));
    await sql('insert into notes values (1)');
    const running = relay({ once: false });
    await expect.poll(() => spy.mock.calls).toHaveLength(1);
    await sql('insert into notes values (2)');
    await expect.poll(takeBodies).toHaveLength(1);
    first.reject(refusal('AccessDenied'));
    await expect(running).rejects.toThrow(/AccessDenied.*stay in the slot/);
    await relay();
    expect(changesIn(await takeBodies()).map(({ row }) => row.id)).toEqual([1, 2]);
  });

  it('stops reading a huge transaction while the queue is slow, and says when it ends inside it', async () => {
    const { relay, sql, queueUrl, stop, warnings } = await setUp();
    await relay();
    await sql("insert into notes select n, 'a', repeat('x', 1900) from generate_series(1, 25000) n");
    const queue = Promise.withResolvers<void>();
    const spy = await interceptSends(queueUrl, () => queue.promise);
    const running = relay({ once: false });
    await expect.poll(() => spy.mock.calls.length).toBeGreaterThan(3);
    await expect
      .poll(() => sql("select from pg_stat_activity where wait_event = 'WalSenderWriteData'"))
      .toHaveLength(1);
    stop.abort();
    queue.resolve();
    expect((await running).changes).toBeLessThan(5000);
    expect(warnings.at(-1)).toMatch(/within the transaction/);
  });

  it('advances while only other tables are written', async () => {
    const { relay, sql, name, stop } = await setUp(`${NOTES}; create table other (n int)`);
    await relay();
    const running = relay({ once: false });
    const [{ head }] = await sql(
      'insert into other select generate_series(1, 1000); select pg_current_wal_insert_lsn() as head',
    );
    const passed = 'select from pg_replication_slots where slot_name = $1 and confirmed_flush_lsn >= $2';
    await expect.poll(() => sql(passed, [name, head])).toHaveLength(1);
    stop.abort();
    expect(await running).toMatchObject({ messages: 0 });
  });

  it('leaves quietly when another has the slot, even if both start at once', async () => {
    const { relay, stop } = await setUp();
    const both = [relay({ once: false }), relay({ once: false })];
    expect(await Promise.race(both)).toMatchObject({ busy: true });
    stop.abort();
    expect((await Promise.all(both)).filter(({ busy }) => busy)).toHaveLength(1);
  });

  it('as a function, runs until near its deadline, reports the lag and frees the slot', async () => {
    const { relay, sql, place, queueUrl } = await setUp();
    await relay();
    await sql('insert into notes values (1)');
    const lines: string[] = [];
    const output = { write: (line: string) => void lines.push(line) };
    const handler = createRelayHandler(syncOf(['notes']), {
      database: place,
      slot: place.slot,
      queueUrl,
      output,
    });
    expect(await handler({}, { getRemainingTimeInMillis: () => 4000 })).toMatchObject({ changes: 1 });
    expect(JSON.parse(lines.at(-1) ?? '').SlotLag[0]).toBeGreaterThan(0);
    expect(await slotStatus(place)).toMatchObject({ active: false, lost: false });
  });

  it("sends a partition's changes as its table's, and a table added later", async () => {
    const { relay, relayed } = await setUp(`create table notes (id int primary key) partition by range (id);
      create table low partition of notes for values from (0) to (10); create table later (id int primary key)`);
    await relay();
    await relay({}, syncOf(['notes', 'public.later']));
    expect(await relayed('insert into notes values (1); insert into later values (1)')).toMatchObject([
      { type: 'notes' },
      { type: 'later' },
    ]);
  });

  it('reads what an earlier release queued, and refuses a later format', () => {
    const body = `{"tailraceRelay":1,"database":"shop","tables":[{"schema":"public","name":"t","columns":["id","a","b"],"kinds":["integer","json[]","text"]}],
      "transactions":[["18446744073709551615","7",1700000000000]],"changes":[[0,0,"90","update",["1","{2}",1],[2,0,null]]]}`;
    expect(decodeMessage({ body }, []).events).toMatchObject([
      {
        row: { id: 1, a: [2] },
        old: { id: 1, b: null },
        gaps: { columns: ['b'] },
        position: { sequence: [2n ** 64n - 1n, 90] },
      },
    ]);
    expect(() => decodeMessage({ body: '{"tailraceRelay":2}' }, [])).toThrow(/Upgrade/);
    expect(() => decodeMessage({ body: '{"tailraceRelay":1}' }, [])).toThrow(/not as the relay writes it/);
  });
});

describe('a database that is not ready', () => {
  it.each([
    ['no primary key', 'create table notes (id int unique)', /no replica identity.*REPLICA IDENTITY FULL/],
    [
      'a deferrable key',
      'create table notes (id int primary key deferrable); alter table notes replica identity full',
      /not deferrable.*order: 'reload'/,
    ],
    ['an identity of nothing', `${NOTES}; alter table notes replica identity nothing`, /no replica identity/],
    [
      'another key than the transformer',
      'create table notes (id int unique, uid int primary key)',
      /key column "id".*FULL/,
    ],
    ['no such column', 'create table notes (uid int primary key)', /no column "id"/],
    [
      'partitions to come that would have no identity',
      'create table notes (id int) partition by range (id); alter table notes replica identity full',
      /next partition/,
    ],
    [
      'a full identity with a virtual column',
      'create table notes (id int primary key, v int generated always as (id) virtual); alter table notes replica identity full',
      /unpublished generated columns/,
    ],
  ])('with %s is told the fix, and stays writable', async (_, schema, fix) => {
    const { relay, sql, place } = await setUp(schema);
    await expect(relay()).rejects.toThrow(fix);
    await sql('delete from notes');
    expect([await sql('select from pg_publication'), await slotStatus(place)]).toEqual([[], undefined]);
  });

  it('may have a deferrable key if its rows are reloaded', async () => {
    const schema =
      'create table notes (id int primary key deferrable); alter table notes replica identity full';
    const { relayed } = await setUp(schema, syncOf(['notes'], { order: 'reload' }));
    expect(await relayed('insert into notes values (1)')).toHaveLength(1);
  });

  it('is warned of a missing table and of a followed column that is hidden', async () => {
    const { relay, warnings } = await setUp(
      `${NOTES}; create table tags (id int primary key, note_id int)`,
      syncOf(['notes', 'elsewhere'], { follows: { tags: 'note_id' } }),
    );
    await relay();
    expect(warnings.join('\n')).toMatch(/"note_id".*REPLICA IDENTITY FULL.*\n.*elsewhere is not a table/);
  });

  it('names each missing privilege, and works once its advice is followed', async () => {
    const { relay, sql, name, url } = await setUp();
    await sql(`create role ${name} login password 'pw'`);
    const asRole = () => relay({ url: Object.assign(new URL(url), { username: name, password: 'pw' }).href });
    for (const advice of [/Run (ALTER ROLE .*? REPLICATION)/, /owner run: (CREATE PUBLICATION .*)/]) {
      const message = await asRole().catch(String);
      expect(message).toMatch(advice);
      await sql(advice.exec(String(message))?.[1] ?? '');
    }
    await asRole();
    await sql('insert into notes values (1)');
    expect(await asRole()).toMatchObject({ changes: 1 });
  });

  it('names a slot that Postgres has given up', async () => {
    const { relay, sql, place } = await setUp();
    await relay();
    await sql("alter system set max_slot_wal_keep_size = '0'");
    await sql('select pg_reload_conf()');
    const fill =
      'insert into notes select coalesce(max(id), 0) + 1 from notes; select pg_switch_wal(); checkpoint';
    await expect.poll(() => sql(fill).then(() => slotStatus(place))).toMatchObject({ lost: true });
    await sql('alter system reset max_slot_wal_keep_size');
    await sql('select pg_reload_conf()');
    await expect(relay()).rejects.toThrow(/is lost.*pg_drop_replication_slot.*verify --repair/);
  });

  describe('without logical decoding', () => {
    const createPlainDatabase = usePostgres({ settings: { wal_level: 'replica' } });
    it('is told to set wal_level', async () => {
      const options = {
        ...(await createPlainDatabase(NOTES)),
        queueUrl: '',
        signal: new AbortController().signal,
        warn() {},
      };
      await expect(runRelay(connector, syncOf(['notes']), options)).rejects.toThrow(
        /wal_level = logical.*rds.logical_replication/,
      );
    });
  });
});
