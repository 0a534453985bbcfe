import { column, defineIndex, defineSync, field, transformer } from 'tailrace';
import { postgres } from 'tailrace/postgres';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { connector } from '../../../lib/databases/postgres/connector.ts';
import { runRelay } from '../../../lib/databases/relay/relay.ts';
import { slotName } from '../../../lib/databases/relay/slot-name.ts';
import { warningsAbout } from '../../../lib/maintenance/plan/warnings.ts';
import { reconcile } from '../../../lib/maintenance/reconcile/reconcile.ts';
import { put, statuses } from '../../support/harness.ts';
import { commands } from '../../support/operator.ts';
import { connectTo, usePostgres } from '../../support/postgres.ts';
import { pipeline } from '../pipeline.ts';

vi.mock('../../../lib/databases/postgres/replication/replaced.ts', async (original) => ({
  ...(await original()),
  LOOK_INTERVAL_MS: 50,
}));

const createDatabase = usePostgres();
const index = defineIndex('orders', { fields: { at: field.keyword(), total: field.long() } });
const syncOf = (type, options = {}, reconciles = false) =>
  defineSync({
    transformers: [
      transformer(type, {
        index,
        key: 'id',
        row: z.object({ total: z.number(), $table: z.string() }),
        document: ({ total, $table }) => ({ total, at: $table }),
        ...options,
      }),
    ],
    reconcile: reconciles,
    lifecycle: { longestInvocation: '0s' },
  });
const table = (name, first, last = first, type = 'int') =>
  `create table ${name} (id ${type} primary key, total int); insert into ${name} select n, 1 from generate_series(${first}, ${last}) n;`;
const RIGHT = { missing: 0, stale: 0, surplus: 0, rejected: 0 };

describe('a family of tables', () => {
  it('is loaded, relayed and verified as one, whatever the page size', async () => {
    const schema = [
      table('orders_0', 1, 5),
      table('orders_1', 1, 0),
      table('"orders_""2"', 2 ** 40, 2 ** 40 + 1, 'bigint'),
      'create table orders_3 (id int primary key, total int) partition by hash (id);',
      'create table orders_3_all partition of orders_3 for values with (modulus 1, remainder 0); insert into orders_3 values (6, 1);',
      'create table orders_heir (primary key (id)) inherits (orders_0); insert into orders_heir values (7, 1);',
      `create view orders_view as select * from orders_0; create schema old; ${table('old.orders_0', 50)} ${table('ordersx', 51)}`,
    ];
    const { catchUp, backfill, verify, documents, sql } = await pipeline(
      await createDatabase(schema.join('')),
      syncOf('orders_*'),
    );
    await catchUp();
    expect(await backfill({ pageSize: 2 })).toMatchObject([{ rows: 9, rejected: 0 }]);
    await sql(`insert into orders_1 select * from orders_0 where id = 1; delete from orders_0 where id <= 2;
      update orders_3 set total = 2; delete from "orders_""2" where id = ${2 ** 40}`);
    await catchUp();
    const found = await documents('orders');
    expect(Object.keys(found)).toEqual(['1', '3', '4', '5', '6', '7', String(2 ** 40 + 1)]);
    expect(found).toMatchObject({
      1: { at: 'orders_1' },
      6: { at: 'orders_3', total: 2 },
      7: { at: 'orders_heir' },
    });
    expect(await verify('orders', { pageSize: 3 })).toMatchObject({ rows: 7, ...RIGHT });
  });

  it('takes in a schema that is made while the relay runs, with the rows from before it was published', async () => {
    const test = await pipeline(
      await createDatabase(`create schema a; ${table('a.orders', 1)}`),
      syncOf('*.orders', { key: ['$schema', 'id'] }),
    );
    const { sync, prefix, queueUrl, sql, url, documents, verify, outcomes } = test;
    await test.catchUp();
    await test.backfill();
    await sql(
      `create schema b; ${table('b.orders', 1, 450)} create table b.orders_copy as select * from b.orders`,
    );
    const slow = await connectTo(url);
    await slow('begin; insert into b.orders values (0, 1); delete from b.orders where id = 1');
    const stopping = new AbortController();
    onTestFinished(() => stopping.abort());
    const { signal } = stopping;
    const running = [
      runRelay(connector, sync, { prefix, queueUrl, signal, warn() {} }),
      test.work({ signal }),
    ];
    const isPublished = "select from pg_publication_tables where schemaname = 'b'";
    await expect.poll(() => sql(isPublished)).toHaveLength(1);
    await sql('update b.orders set total = 2 where id = 2');
    await expect.poll(async () => (await documents('orders'))['b:2']).toMatchObject({ total: 2 });
    await slow('commit');
    // Each write wakes the relay.
    await expect
      .poll(() => sql('update a.orders set total = 1').then(() => verify('orders')))
      .toMatchObject({ rows: 451, ...RIGHT });
    stopping.abort();
    await Promise.all(running);
    expect(outcomes.filter(({ status }) => status === 'rejected')).toEqual([]);
  });

  it('sends the rows of a new table again if the queue did not take them', async () => {
    const { catchUp, sql, sync, prefix, queueUrl, documents, relay } = await pipeline(
      await createDatabase(table('orders_0', 1, 0)),
      syncOf('orders_*'),
    );
    await catchUp();
    await sql(table('orders_1', 1, 2));
    const { signal } = new AbortController();
    const stream = await connector.openStream(sync, {
      slot: slotName({ prefix }),
      queueUrl,
      signal,
      warn() {},
    });
    expect((await stream.read(signal)).changes).toHaveLength(2);
    await stream.close();
    await sql('delete from orders_1 where id = 1');
    await catchUp();
    expect(Object.keys(await documents('orders'))).toEqual(['2']);
    expect(await relay()).toMatchObject({ changes: 0 });
  });

  it('tells of a table that does not fit, and goes on without it', async () => {
    const { catchUp, sql, sync, prefix, queueUrl, work, outcomes, verify } = await pipeline(
      await createDatabase(table('orders_0', 1, 0)),
      syncOf('orders_*'),
    );
    await catchUp();
    await sql('insert into orders_0 values (1, 1); create table orders_backup as select * from orders_0');
    for (const _ of ['first', 'again']) {
      const stopping = new AbortController();
      const running = runRelay(connector, sync, { prefix, queueUrl, signal: stopping.signal, warn() {} });
      for (let n = 0; n < 6; n++) await sql('update orders_0 set total = total + 1; select pg_sleep(0.06)');
      await expect
        .poll(() =>
          sql('update orders_0 set total = 1')
            .then(() => work({ untilEmpty: true }))
            .then(() => statuses(outcomes)),
        )
        .toContain('rejected');
      stopping.abort();
      await running;
    }
    await catchUp();
    expect(outcomes.filter(({ status }) => status === 'rejected')).toMatchObject([
      { reason: expect.stringContaining('public.orders_backup has no primary key') },
    ]);
    await sql('update orders_backup set total = 0');
    expect(await verify('orders')).toMatchObject({ rows: 1, ...RIGHT });
    expect(await warningsAbout(sync.transformers)).toEqual([
      expect.stringContaining('orders_backup has no primary key'),
    ]);
  });

  it('is reconciled without what `owns` refuses, and rid of a dropped table', async () => {
    const owns = (key) => key.$table !== 'orders_audit' && key.id !== '3';
    const schema = `${table('orders_0', 1, 4)} ${table('orders_1', 5, 9)} ${table('orders_audit', 1, 9)}`;
    const test = await pipeline(await createDatabase(schema), syncOf('orders_*', { owns }, true));
    const { sync, cluster, catchUp, sql, documents } = test;
    const run = () =>
      reconcile({ worker: { sync, cluster }, pipeline: {}, rate: 1000, wait: true }, sync.indices);
    await catchUp();
    await run();
    expect(Object.keys(await documents('orders')).join('')).toBe('12456789');
    expect(await sql("select from pg_publication_tables where tablename = 'orders_audit'")).toEqual([]);
    await sql('drop table orders_1');
    await catchUp();
    expect((await commands.status(test, sync, 'orders')).owed).toMatchObject([{ work: 'repair' }]);
    await run();
    expect(Object.keys(await documents('orders')).join('')).toBe('124');
  });

  it('owes a repair for whatever the log cannot tell, and no late change undoes it', async () => {
    const database = await createDatabase(table('orders_0', 1) + table('orders_1', 2));
    const test = await pipeline(database, syncOf('orders_*', {}, true));
    const { sync, cluster, catchUp, sql, documents, deliver } = test;
    const run = () =>
      reconcile({ worker: { sync, cluster }, pipeline: {}, rate: 1000, wait: true }, sync.indices);
    const totals = async () => {
      await catchUp();
      await run();
      return Object.entries(await documents('orders')).map(([id, { total }]) => `${id}: ${total}`);
    };
    await totals();
    await sql(table('orders_2', 3, 4));
    await test.backfill();
    await sql('delete from orders_2 where id = 3');
    expect(await totals()).toEqual(['1: 1', '2: 1', '4: 1']);

    await sql(
      'alter table orders_0 rename to away; update away set total = 2; alter table away rename to orders_0',
    );
    expect(await totals()).toEqual(['1: 2', '2: 1', '4: 1']);

    await sql('drop table orders_1');
    await totals();
    await deliver(sync, [{ ...put('orders_1', 1, { id: 9, total: 1 }), time: new Date().toISOString() }]);
    expect(await totals()).toEqual(['1: 2', '4: 1']);

    await sql('drop table orders_0, orders_2');
    await catchUp();
    await sql(table('orders_3', 5));
    expect(await totals()).toEqual(['5: 1']);
  });

  it('leaves out what it may not publish, and needs a publication of its own', async () => {
    const { name, url, sql } = await createDatabase(
      `create table orders (id int primary key, total int) partition by range (id); ${table('orders_0', 1)}`,
    );
    await sql(`create role ${name} login replication password 'x'; grant create on database ${name} to ${name};
      alter table orders owner to ${name}; alter table orders_0 owner to ${name}`);
    const [family] = syncOf('orders_*').transformers;
    const config = defineSync({
      transformers: [family, { ...family, type: 'orders', index: { ...index, name: 'all' } }],
    });
    const own = Object.assign(new URL(url), { username: name, password: 'x' }).href;
    const { sync, prefix, queueUrl, relay } = await pipeline({ name, url: own }, config);
    await relay();
    await sql(
      `create table orders_2027 partition of orders for values from (0) to (9); ${table('orders_1', 2)}`,
    );
    const warnings = [];
    const { signal } = new AbortController();
    await runRelay(connector, sync, {
      prefix,
      queueUrl,
      once: true,
      signal,
      warn: (line) => warnings.push(line),
    });
    expect(warnings).toEqual([
      expect.stringContaining('public.orders_2027 is a partition of public.orders'),
      expect.stringMatching(`publish public.orders_1. Run: GRANT \\w+ TO ${name};`),
    ]);
    await sql(`alter publication ${slotName({ prefix })} owner to current_user`);
    await expect(relay()).rejects.toThrow(`OWNER TO ${name};`);
  });

  it('names two tables that share a key, and a pattern that matches none', async () => {
    const database = await createDatabase(table('orders_0', 1, 2) + table('orders_1', 2, 3));
    const { backfill, verify } = await pipeline(database, syncOf('orders_*'));
    const reason = expect.stringMatching(
      /Both public.orders_\d and public.orders_\d .* add '\$table' to `key`/,
    );
    const rejected = [];
    await backfill({ onRejected: (one) => rejected.push(one) });
    expect(rejected).toMatchObject([{ key: '2', reason }]);
    expect((await verify('orders')).examples).toMatchObject([{ kind: 'rejected', id: '2', detail: reason }]);

    const none = await pipeline({ ...database, name: `${database.name}_none` }, syncOf('order_*'));
    await expect(none.backfill()).rejects.toThrow('No table that has the key matches "order_*"');
    await expect(none.relay()).rejects.toThrow("none of the configuration's tables");
    expect(await warningsAbout(none.sync.transformers)).toEqual([expect.stringContaining('No table')]);
  });
});

it.each([
  ['bytea', (hex) => `'\\x${hex}'`],
  ['text', (hex) => `upper('${hex}'::uuid::text)`],
  ['char(32)', (hex) => `'${hex}'`],
])('finds a row by column.uuid() of a %s key', async (type, literal) => {
  const [a, b, c] = ['a', 'b', 'c'].map((digit) => literal(digit.repeat(32)));
  const schema = `create table things (id ${type} primary key, total int); insert into things values (${a}, 1), (${b}, 1), (${c}, 1), ('not a UUID at all', 1)`;
  const config = (key) =>
    syncOf('things', { key, row: z.object({ total: z.number() }), document: (row) => row });
  const { catchUp, backfill, verify, documents, sql } = await pipeline(
    await createDatabase(schema),
    config({ id: column.uuid() }),
  );
  await catchUp();
  for (const _ of ['new', 'again'])
    expect(await backfill({ pageSize: 1 })).toMatchObject([{ rows: 4, rejected: 1 }]);
  await sql(`delete from things where id not in (${a}, ${b}); update things set total = 2 where id = ${a}`);
  await catchUp();
  expect(await documents('orders')).toEqual({
    'aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa': { total: 2 },
    'bbbbbbbb-bbbb-bbbb-bbbb-bbbbbbbbbbbb': { total: 1 },
  });
  expect(await verify('orders')).toMatchObject({ rows: 2, ...RIGHT });
});

it('rejects a row that its id would not find, and never takes it for deleted', async () => {
  const database = await createDatabase(
    "create table things (id text primary key, total int); insert into things values ('7', 1), ('1.50', 1)",
  );
  const options = {
    key: { id: column.decimal() },
    row: z.object({ total: z.number() }),
    document: (row) => row,
  };
  const config = syncOf('things', { ...options, order: 'reload', from: postgres().table('things') });
  const { catchUp, backfill, verify, documents, outcomes } = await pipeline(database, config);
  const reason = expect.stringContaining('does not find the row by its key');
  await catchUp();
  expect(await backfill()).toMatchObject([{ rows: 2, rejected: 1 }]);
  await database.sql("insert into things values ('008', 1)");
  await catchUp();
  expect(outcomes.at(-1)).toMatchObject({ status: 'rejected', reason });
  const { examples } = await verify('orders', { repair: true });
  expect(examples).toMatchObject(['008', '1.50'].map((id) => ({ kind: 'rejected', id, detail: reason })));
  expect(await documents('orders')).toEqual({ 7: { total: 1 } });
});
