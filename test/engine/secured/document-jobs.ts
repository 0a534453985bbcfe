import { createClient, field } from 'tailrace';
import { postgres } from 'tailrace/postgres';
import { expect, onTestFinished } from 'vitest';
import { backfill } from '../../../lib/maintenance/backfill/backfill.ts';
import { stepExpiry } from '../../../lib/maintenance/expiry/expire.ts';
import { stepRebuild } from '../../../lib/maintenance/rebuild/advance.ts';
import { readable } from '../../../lib/maintenance/rows/readable.ts';
import { verify } from '../../../lib/maintenance/verify/verify.ts';
import { findWords } from '../../../lib/search/words/find.ts';
import { countingModel } from '../../support/models.ts';
import { deleteThing, intercepted, putThing, step } from '../../support/things.ts';
import { configured } from './index-jobs.ts';
import type { Stage } from './stage.ts';

const fields = { at: field.date().optional() };
const PAST = { at: '2020-01-01T00:00:00Z' };
const FUTURE = { at: '2099-01-01T00:00:00Z' };

export async function expire(stage: Stage) {
  const lasting = configured({ fields });
  const expiring = configured({ fields, ttl: { field: 'at' } });
  await stage.apply(lasting);
  await stage.deliver(lasting, [putThing('A', 1, PAST), putThing('B', 1, FUTURE)]);
  await stage.apply(expiring);

  // An invocation that dies before it has started its task makes the next one search the running tasks.
  const dying = intercepted(stage, (_, path) => {
    if (path.endsWith('_delete_by_query')) throw new Error('died');
  });
  await expect(step({ cluster: dying }, expiring, stepExpiry)).rejects.toThrow('died');
  expect(await stage.finish(expiring, stepExpiry)).toBe('expired 1 document');
  expect(await stage.documents()).toEqual({ B: FUTURE });
}

export async function keepLedger(stage: Stage) {
  const sync = configured();
  const entries = () => stage.documents(`tailrace-${stage.prefix}things-ledger`);
  await stage.apply(sync);
  await stage.deliver(sync, [putThing('A', 1, { shard: 'r0' }), putThing('B', 1)]);
  await stage.deliver(sync, [putThing('A', 2, { shard: 'r1' }), deleteThing('B', 2)]);
  expect((await entries()).A.former).toHaveLength(1);

  expect(await stage.finish(sync, stepExpiry)).toBe('pruned 1 ledger entry');
  expect(await entries()).toEqual({ A: expect.not.objectContaining({ former: expect.anything() }) });
}

export async function backfillAndRepair(stage: Stage, newDatabase) {
  const { url, sql } = await newDatabase(`create table things (id int primary key, value text);
    insert into things select n, 'first' from generate_series(1, 5) n`);
  const database = postgres({ url });
  onTestFinished(database.close);
  const sync = configured({}, {}, { from: database.table('things') });
  const worker = { sync, cluster: stage.cluster };
  const transformers = readable(sync, [], () => {});
  await stage.apply(sync);
  expect(await backfill(worker, transformers, { pageSize: 2 })).toMatchObject([{ rows: 5, finished: true }]);

  await sql("update things set value = 'second' where id = 1; update things set id = 6 where id = 5");
  const options = { repair: true, settleMs: 1, pageSize: 2 };
  const report = await verify(worker, sync.indices[0], transformers, options);
  expect(report).toMatchObject({ missing: 1, stale: 1, surplus: 1, repaired: 3 });
  const rows = await sql('select * from things');
  expect(await stage.documents()).toEqual(Object.fromEntries(rows.map(({ id, value }) => [id, { value }])));

  const { _all } = await stage.admin.request('GET', `/${stage.prefix}things/_stats/search`);
  expect(_all.total.search.scroll_current, 'scrolls left open').toBe(0);
}

export async function search(stage: Stage) {
  const sync = configured();
  await stage.apply(sync);
  await stage.deliver(sync, [putThing('A', 1), putThing('B', 2)]);
  await stage.documents();
  const { hits } = await findWords(stage.cluster.engine, `${stage.prefix}things`, 'v2', {
    limit: 2,
    warn() {},
  });
  expect(hits.map(({ id }) => id)).toEqual(['B']);
}

export async function changeModel(stage: Stage) {
  const [first, next] = [countingModel('first').embedder, countingModel('next').embedder];
  const before = configured({ fields: { value: field.embedding(first) } });
  const after = configured({ fields: { value: field.embedding(next, { previous: first }) } });
  await stage.apply(before);
  await stage.deliver(before, [putThing('A', 1), putThing('B', 2)]);
  expect(await stage.apply(after)).toBe('rebuild');
  await stage.finish(after, stepRebuild);
  await stage.documents();
  const client = createClient({ ...stage.connection, prefix: stage.prefix });
  const { hits } = await client
    .index(after.indices[0])
    .nearest('value', 'v2', { size: 1 })
    .finally(client.close);
  expect(hits.hits.map(({ _id }) => _id)).toEqual(['B']);
}
