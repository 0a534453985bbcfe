import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { describe, expect, it, onTestFinished } from 'vitest';
import * as z from 'zod';
import config from '../../../examples/orders.config.ts';
import { receive } from '../../../lib/aws/queue/receive.ts';
import { slotStatus } from '../../../lib/databases/postgres/replication/slot.ts';
import { planIndices } from '../../../lib/maintenance/apply/apply.ts';
import { unresolved } from '../../../lib/maintenance/verify/verify.ts';
import { runCli, startCli } from '../../support/cli.ts';
import { statuses } from '../../support/harness.ts';
import { connectTo, SHOP_SQL, usePostgres } from '../../support/postgres.ts';
import { compareShop, NO_DRIFT, SHOP_INDICES } from '../../support/shop-comparison.ts';
import { fillShop, runShopWorkload } from '../../support/shop-workload.ts';
import { pipeline } from '../pipeline.ts';

const createDatabase = usePostgres();
const only = (index: string) =>
  defineSync({ transformers: config.transformers.filter((one) => one.index.name === index) });
const HIDDEN_TOAST = 'alter table products replica identity default';

async function bodiesIn(url: string) {
  return (await receive({ url, arn: '' }, { waitSeconds: 0 })).map(({ body }) => body);
}

it('ends equal to the tables after concurrent transactions, a backfill, and a relay that is killed', async () => {
  const shop = await pipeline(await createDatabase(`${SHOP_SQL}; ${HIDDEN_TOAST}; ${fillShop(200)}`), config);
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  let commits = 0;
  const moreCommits = (more: number) => {
    const target = commits + more;
    return expect.poll(() => commits).toBeGreaterThan(target);
  };
  const workload = runShopWorkload(shop.url, {
    seed: 7,
    signal: stop.signal,
    pauseMs: 40,
    onCommit: () => commits++,
  });
  await moreCommits(10);
  await shop.relay();
  const caughtUp = new AbortController();
  onTestFinished(() => caughtUp.abort());
  const working = shop.work({ workers: 2, batchSize: 20, signal: caughtUp.signal });
  // Slow enough to last while the relay comes and goes.
  const backfilling = shop.backfill({ pageSize: 20, rate: 200 });

  for (let life = 0; life < 3; life++) {
    const seen = shop.outcomes.length;
    const { child, ended } = startCli(['relay', '--config', 'examples/orders.config.ts'], { env: shop.env });
    onTestFinished(() => void child.kill('SIGKILL'));
    await expect.poll(() => slotStatus(shop)).toMatchObject({ active: true });
    await moreCommits(40);
    await expect.poll(() => shop.outcomes.length).toBeGreaterThan(seen);
    child.kill('SIGKILL');
    await ended;
  }
  await backfilling;
  stop.abort();
  await workload;
  await shop.catchUp();
  caughtUp.abort();
  await working;

  const place = { databaseUrl: shop.url, engineUrl: process.env.TAILRACE_URL ?? '', prefix: shop.prefix };
  expect(shop.outcomes.filter(({ status }) => status === 'rejected')).toEqual([]);
  expect(await compareShop(place, [...SHOP_INDICES, 'orders'])).toEqual(NO_DRIFT);
  for (const { name } of config.indices) expect(unresolved(await shop.verify(name))).toBe(0);

  await shop.sql("update products set name = 'Unrelayed'");
  expect((await compareShop(place)).stale).not.toEqual([]);
}, 300_000);

describe('a document from several tables', () => {
  it.each(['order', 'line'])(
    'counts a line that commits with its order, the %s arriving first',
    async (first) => {
      const shop = await pipeline(await createDatabase(SHOP_SQL), only('orders'));
      await shop.relay();
      await shop.sql(
        "insert into orders (id, customer_id) values (7, 1); insert into order_lines values (7, 1, 'A', 1, 5)",
      );
      await shop.relay();
      const message = JSON.parse((await bodiesIn(shop.queueUrl))[0] ?? '');
      for (const change of first === 'order' ? message.changes : message.changes.toReversed()) {
        await shop.deliver(shop.sync, [{ ...message, changes: [change] }]);
      }
      expect((await shop.documents('orders'))[7]).toMatchObject({ total: '5.00' });

      await shop.sql('delete from order_lines where order_id = 7');
      await shop.relay();
      await shop.deliver(shop.sync, await bodiesIn(shop.queueUrl));
      expect((await shop.documents('orders'))[7]).toMatchObject({ total: '0', lines: [] });
    },
  );

  it('is never half applied when the identity hides the order that a line left', async () => {
    const hiding = 'alter table order_lines drop constraint order_lines_pkey, add id serial primary key';
    const shop = await pipeline(await createDatabase(`${SHOP_SQL}; ${hiding}`), only('orders'));
    expect(JSON.stringify(await planIndices(shop.cluster, shop.sync))).toMatch(/order_id.*REPLICA IDENTITY/);
    await shop.relay();
    await shop.backfill();
    const before = await shop.documents('orders');
    await shop.sql('update order_lines set order_id = 3 where order_id = 2');
    await shop.catchUp();
    const letters = await bodiesIn(shop.deadLetterUrl);

    // The fix does not bring back what the event never held.
    await shop.sql('alter table order_lines replica identity full');
    expect(statuses(await shop.deliver(shop.sync, letters))).toEqual(['rejected']);
    expect(await shop.documents('orders')).toEqual(before);
    expect(await shop.verify('orders', { repair: true })).toMatchObject({ stale: 2, repaired: 2 });
  });

  it('follows a change that touches thousands of documents through the queue', async () => {
    const many = 'insert into orders (id, customer_id) select n, 3 from generate_series(10, 2009) n';
    const shop = await pipeline(await createDatabase(`${SHOP_SQL}; ${many}`), only('orders'));
    await shop.relay();
    await shop.sql("update customers set name = 'Renamed' where id = 3");
    expect((await shop.catchUp()).acknowledged).toBeGreaterThan(2);
    const documents = Object.values(await shop.documents('orders'));
    expect(documents.filter(({ customer }) => customer === 'Renamed')).toHaveLength(2000);
  });
});

describe('a value that the message lacks', () => {
  const notes = defineIndex('notes', { fields: { length: field.integer() } });
  const row = z.object({ body: z.string() });
  const bare = defineSync({
    transformers: [
      transformer('notes', {
        index: notes,
        key: 'id',
        row,
        document: ({ body }) => ({ length: body.length }),
      }),
    ],
  });

  it.each([
    [
      'too large',
      "insert into notes values (2, 0, repeat('x', 2000000))",
      /too large/,
      { 2: { length: 2_000_000 } },
    ],
    ['unchanged in TOAST', 'update notes set n = 1', /REPLICA IDENTITY FULL/, { 1: { length: 500_000 } }],
  ])(
    'as it is %s, is read through `from`, and without it is reported',
    async (_, change, reason, documents) => {
      const schema =
        "create table notes (id int primary key, n int, body text); insert into notes values (1, 0, repeat('x', 500000))";
      const shop = await pipeline(await createDatabase(schema), bare);
      await shop.relay();
      await shop.sql(change);
      await shop.relay();
      const bodies = await bodiesIn(shop.queueUrl);
      expect(await shop.deliver(bare, bodies)).toMatchObject([
        { status: 'rejected', reason: expect.stringMatching(reason) },
      ]);
      await shop.deliver(shop.sync, bodies);
      expect(await shop.documents('notes')).toEqual(documents);
    },
  );
});

describe('the commands', () => {
  it('relay, backfill and verify the shop, which has no `from`', async () => {
    const shop = await pipeline(await createDatabase(SHOP_SQL), config);
    const run = (...args: string[]) => runCli(args, { env: shop.env });
    expect(await run('relay', '--once')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('It holds no earlier change'),
    });
    expect(await run('backfill', 'products')).toMatchObject({
      code: 0,
      stdout: 'products -> products: 3 rows\n',
    });
    await shop.sql('truncate products');
    const verify = ['verify', 'products', '--settle', '0.01'];
    expect(await run(...verify)).toMatchObject({ code: 1, stdout: expect.stringContaining('3 surplus') });
    expect(await run(...verify, '--repair')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('3 repaired'),
    });
    expect(await shop.documents('products')).toEqual({});
  });

  it('relay carries on after it loses its connection', async () => {
    const shop = await pipeline(await createDatabase(SHOP_SQL), only('products'));
    await shop.relay();
    const { child, ended } = startCli(['relay'], { env: shop.env });
    onTestFinished(() => void child.kill('SIGKILL'));
    const cut =
      'select pg_terminate_backend(active_pid) from pg_replication_slots where active and database = $1';
    await shop.sql('delete from products where id = 1');
    await expect.poll(() => bodiesIn(shop.queueUrl)).toHaveLength(1);
    expect(await shop.sql(cut, [shop.name])).toHaveLength(1);
    await shop.sql("update products set name = 'Afterwards'");
    await expect.poll(async () => String(await bodiesIn(shop.queueUrl))).toContain('Afterwards');
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({
      code: 0,
      // The delete may be sent again.
      stdout: expect.stringMatching(/^Sent [34] changes/),
      stderr: expect.stringContaining('Trying again'),
    });
  });

  it('dev makes a changed row searchable, and leaves nothing behind', async () => {
    const { child, printed, ended } = startCli(['dev', '--json']);
    onTestFinished(() => void child.kill('SIGKILL'));
    await expect.poll(() => printed.stdout || child.exitCode, { timeout: 100_000 }).toMatch(/\n$/);
    const { TAILRACE_URL, TAILRACE_PREFIX, TAILRACE_DATABASE_URL } = JSON.parse(printed.stdout).environment;
    const search = (text: string) =>
      fetch(`${TAILRACE_URL}/${TAILRACE_PREFIX}products/_count?q=name:${text}`).then((answer) =>
        answer.json(),
      );
    expect(await search('kettle')).toMatchObject({ count: 1 });
    await (await connectTo(TAILRACE_DATABASE_URL))("update products set name = 'Samovar' where id = 1");
    await expect.poll(() => search('samovar')).toMatchObject({ count: 1 });
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 0, stderr: '' });
    expect(await search('samovar')).toMatchObject({ status: 404 });
    await expect(connectTo(TAILRACE_DATABASE_URL)).rejects.toThrow(/ECONNREFUSED/);
  });
});
