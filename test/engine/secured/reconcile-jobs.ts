import { postgres } from 'tailrace/postgres';
import { expect, onTestFinished } from 'vitest';
import { requestRebuild } from '../../../lib/maintenance/rebuild/by-hand.ts';
import { ask } from '../../../lib/maintenance/reconcile/ask.ts';
import { reconcile } from '../../../lib/maintenance/reconcile/reconcile.ts';
import { indexStatus } from '../../../lib/maintenance/status.ts';
import { things } from '../../support/things.ts';
import type { Stage } from './stage.ts';

/** A table of things, with its index applied and loaded. What reconcile queues goes straight to a worker. */
async function loaded(stage: Stage, newDatabase, rows: number) {
  const { url, sql } = await newDatabase(`create table things (id int primary key, value text);
    insert into things select n, 'first' from generate_series(1, ${rows}) n`);
  const database = postgres({ url });
  onTestFinished(database.close);
  const configure = (transform = {}) =>
    things({
      index: { settings: { number_of_shards: 2 } },
      transform: { from: database.table('things'), ...transform },
      sync: { reconcile: true, lifecycle: { longestInvocation: '0s' } },
    });
  const queued: string[] = [];

  async function run(sync) {
    async function enqueue(bodies: string[]) {
      queued.push(...bodies);
      await stage.deliver(
        sync,
        bodies.map((body) => JSON.parse(body)),
      );
    }
    const worker = { sync, cluster: stage.cluster, enqueue, signal: AbortSignal.timeout(60_000) };
    const [{ state, message }] = await reconcile(
      { worker, pipeline: {}, rate: 1e6, wait: true },
      sync.indices,
    );
    expect(state, message).toBe('done');
  }

  const sync = configure();
  await stage.apply(sync);
  await run(sync);
  return { sql, sync, configure, run, queued };
}

export async function loadThroughQueue(stage: Stage, newDatabase) {
  const { queued } = await loaded(stage, newDatabase, 1_010);
  expect(queued).not.toEqual([]);
  expect(await stage.admin.request('GET', `/${stage.prefix}things/_count`)).toMatchObject({ count: 1_010 });
}

export async function patrol(stage: Stage, newDatabase) {
  const { sql, sync, run } = await loaded(stage, newDatabase, 2);
  await sql("update things set value = 'second' where id = 1; update things set id = 3 where id = 2");
  await ask(stage.context(sync), { patrol: true });
  await run(sync);
  expect(await stage.documents()).toEqual({ 1: { value: 'second' }, 3: { value: 'first' } });
}

export async function sampleAndRebuild(stage: Stage, newDatabase) {
  const { configure, run } = await loaded(stage, newDatabase, 2);
  const sync = configure({ document: ({ value }) => ({ value: value.toUpperCase() }) });
  await stage.apply(sync);
  const { owed, rebuild } = await indexStatus(stage.context(sync));
  expect(owed).toMatchObject([{ cause: 'documents' }]);

  if (!rebuild) await requestRebuild(stage.context(sync), { fromDatabase: true });
  await run(sync);
  const hit = { _index: `${stage.prefix}things-000002`, _source: { value: 'FIRST' } };
  expect(await stage.hits()).toMatchObject([hit, hit]);
}
