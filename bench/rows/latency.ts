import { setTimeout as sleep } from 'node:timers/promises';
import { slicesOf } from '../../lib/slices.ts';
import { ids, shuffled } from '../data/random.ts';
import type { Bench, Row } from '../harness/bench.ts';
import { startPostgres, type Table } from '../harness/database.ts';
import { quiet } from '../harness/engine.ts';
import { number, percentile } from '../harness/figure.ts';
import { type Front, startFront } from '../harness/front.ts';
import { type Pipeline, TAILRACE, untilCaughtUp } from '../harness/pipeline.ts';
import { againstPgsync } from '../peers/contest.ts';
import { productPipelines, ROWS_IN_TRANSACTION, whenAllChanged } from './catch-up.ts';

const CHANGES_PER_SECOND = 500;
/** By default its triggers' notices wait for 500 more, or for a pause, which a steady load never makes. */
const PGSYNC_SETTINGS = { REDIS_WRITE_CHUNK_SIZE: String(ROWS_IN_TRANSACTION) };

/** Updates every row once, by the clock and whatever the sync does. Returns when each was committed. */
async function updateSteadily({ signal }: Bench, table: Table, round: number): Promise<Map<number, number>> {
  const commits = new Map<number, number>();
  const order = shuffled(ids(table.catalogue.size), round);
  const startedAt = performance.now();
  for (const rows of slicesOf(order, ROWS_IN_TRANSACTION)) {
    const dueAt = startedAt + (commits.size * 1000) / CHANGES_PER_SECOND;
    await sleep(Math.max(0, dueAt - performance.now()), undefined, { signal });
    await table.update(rows, rows.length);
    const committedAt = performance.now();
    for (const id of rows) commits.set(id, committedAt);
  }
  return commits;
}

/** When the engine first answered a `_bulk` that held each product's document. */
function firstWrites({ bulks }: Front): Map<number, number> {
  const writes = new Map<number, number>();
  for (const { chunks, answeredAt } of bulks.toReversed()) {
    for (const [, id] of String(Buffer.concat(chunks)).matchAll(/"sku": ?"SKU-(\d+)"/g))
      writes.set(Number(id), answeredAt);
  }
  return writes;
}

/** In milliseconds, one for each change. */
async function delays(
  bench: Bench,
  front: Front,
  pipeline: Pipeline<Table>,
  round: number,
): Promise<number[]> {
  const hasCaughtUp = await whenAllChanged(pipeline, round);
  await quiet(bench);
  front.bulks.length = 0;
  const commits = await updateSteadily(bench, pipeline.source, round);
  await untilCaughtUp(bench, pipeline, hasCaughtUp);
  await pipeline.stage.check(pipeline.source.catalogue);
  const writes = firstWrites(front);
  return [...commits].map(([id, committedAt]) => {
    const writtenAt = writes.get(id);
    if (writtenAt === undefined) throw new Error(`No _bulk was seen to hold product ${id}.`);
    return writtenAt - committedAt;
  });
}

/** Both sides write through the same pass-through, whose records are read only after the round. */
export const latency: Row = {
  rounds: 5,
  async *run(bench) {
    const count = bench.scaled(4000);
    const [postgres, front] = [await startPostgres(bench), await startFront(bench)];
    const { ours, theirs, name } = yield* againstPgsync(bench, {
      ...(await productPipelines({ ...bench, url: front.url }, postgres, count, PGSYNC_SETTINGS)),
      measure: (pipeline, round) => delays(bench, front, pipeline, round),
      score: { of: (all) => percentile(all, 50), unit: 'ms at the median', best: 'lowest' },
    });
    for (const [label, percent] of Object.entries({ median: 50, '99th percentile': 99 })) {
      yield {
        what: `From commit to written, ${label} of ${number(count)} updates at ${CHANGES_PER_SECOND} a second, ${ROWS_IN_TRANSACTION} to a transaction`,
        unit: 'ms',
        ours: { name: TAILRACE, values: ours.map((all) => percentile(all, percent)) },
        baseline: { name, values: theirs.map((all) => percentile(all, percent)) },
      };
    }
  },
};
