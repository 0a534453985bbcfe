import { fillShop, runShopWorkload } from '../../test/support/shop-workload.ts';
import { FEWEST_KEYS, rowsFor } from './limits.ts';
import { messagesIn } from './observe.ts';
import type { Run } from './run.ts';

const BURST_MS = 2_000;
/** Until reconcile has finished. Beside writers at full speed it would get too little of two cores. */
const GENTLY = { pauseMs: 150, backlog: 20 };
/** Messages. Beyond this the writers wait, so that faults meet changes as they are made on any machine. */
const LONGEST_BACKLOG = 300;

/** Some sessions that are about to expire, and others that the workload may yet extend. */
const shortenSessions = (burst: number, keys: number): string => `
  insert into sessions (customer_id, expires_at) select n, now() + n * interval '1s' from generate_series(1, 15) n;
  update sessions set expires_at = now() + interval '5s'
  where customer_id between 16 and ${keys} and customer_id % 50 = ${burst % 50}`;

/** A long run also has batch jobs: four writers alone would take an hour over a million changes. */
const batchRows = (changes: number): number => Math.floor(Math.max(0, changes - 100_000) / 600);

function batchJob(burst: number, keys: number, rows: number): string {
  const first = 1 + ((burst * 7919) % Math.max(1, keys - rows));
  const range = `id between ${first} and ${Math.min(keys, first + rows - 1)}`;
  return `update orders set customer_id = 1 + (id * 31 + ${burst}) % ${keys} where ${range} and id % 10 = ${burst % 10};
    update orders set status = 'batch ${burst % 3}' where ${range};
    update customers set name = 'Batch ${burst}' where ${range};
    update products set price = (id + ${burst}) % 500 where ${range}`;
}

/**
 * Writes to the shop until `isOver`. The range of keys narrows as the run goes on: rows are left alone from
 * every moment of it, so later changes cannot cover up what a fault did.
 */
export async function runWorkload(run: Run, isOver: () => boolean): Promise<void> {
  const { stage, options, progress, isMended, until } = run;
  const rows = rowsFor(options.changes);
  await stage.database.query(fillShop(rows));
  for (let burst = 0; !isOver(); burst++) {
    const { pauseMs, backlog = LONGEST_BACKLOG }: Partial<typeof GENTLY> = isMended() ? {} : GENTLY;
    await until('the workers to catch up', async () => (await messagesIn(stage.queue.url)) < backlog);
    const keys = Math.max(FEWEST_KEYS, Math.round(rows * (1 - progress())));
    await stage.database.query(shortenSessions(burst, keys));
    const batch = isMended() ? batchRows(options.changes) : 0;
    if (batch > 0) await stage.database.query(batchJob(burst, keys, batch));
    await runShopWorkload(stage.databaseUrl, {
      seed: options.seed * 1000 + burst,
      signal: AbortSignal.timeout(BURST_MS),
      keys,
      pauseMs,
    });
  }
}
