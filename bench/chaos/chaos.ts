import { seeded } from '../../test/support/random.ts';
import { compareShop, SHOP_INDICES } from '../../test/support/shop-comparison.ts';
import { EXPECTED, RENAMED_PRODUCTS } from '../../test/support/shop-tables.ts';
import { startCrew } from './crew.ts';
import { injectFaults } from './faults.ts';
import { showingOutput, withinTimeLimit } from './frame.ts';
import { Jobs } from './jobs.ts';
import { Network } from './network.ts';
import {
  hasSwitched,
  isExpiring,
  isMended,
  messagesIn,
  rollovers,
  skippedWrites,
  truncateState,
} from './observe.ts';
import { Progress } from './progress.ts';
import { tapQueue } from './queue-tap.ts';
import type { Result } from './report.ts';
import type { Options, Run } from './run.ts';
import { settle } from './settle.ts';
import { COPIED, PLAIN_PREFIX, PREFIX, REFILLED } from './shop.ts';
import { setStage } from './stage.ts';
import { runWorkload } from './workload.ts';

/** One run of the shop, on services of its own. Throws if it gets stuck. */
export function runChaos(options: Options, note: Run['note']): Promise<Result> {
  return withinTimeLimit(options, async (defer, until) => {
    const stage = await setStage(options, defer);
    const network = new Network(seeded(options.seed));
    const tap = tapQueue(network, stage);
    const jobs = new Jobs(tap.changes);
    const crew = await startCrew({ stage, network, queueFault: tap.fault, jobs, defer, note });
    const progress = new Progress(() => tap.changes() / options.changes);
    const run: Run = {
      options,
      stage,
      crew,
      network,
      tap,
      jobs,
      progress: progress.now,
      mended: () => progress.mended(),
      isMended: () => progress.isMended(),
      until,
      note,
    };

    const { faults, skipped } = await endure(run).catch(showingOutput(run));
    const { databaseUrl, engineUrl } = stage;
    return {
      changes: tap.changes(),
      asked: options.changes,
      faults,
      copySwitched: await hasSwitched(stage, COPIED),
      fillSwitched: await hasSwitched(stage, REFILLED),
      truncateSettled: (await truncateState(stage)) === 'settled',
      loads: tap.loads,
      jobs: jobs.all,
      rollovers: await rollovers(stage),
      skipped,
      deadLetters: await messagesIn(stage.queue.deadLetterUrl),
      drift: await compareShop({ databaseUrl, engineUrl, prefix: PREFIX }, SHOP_INDICES, {
        ...EXPECTED,
        products: RENAMED_PRODUCTS,
      }),
      plainDrift: await compareShop({ databaseUrl, engineUrl, prefix: PLAIN_PREFIX }),
    };
  });
}

/** Keeps the workload going until everything has happened to it, then lets the pipeline come to rest. */
async function endure(run: Run): Promise<Pick<Result, 'faults' | 'skipped'>> {
  const { stage, jobs, until, note } = run;
  await until(
    'the first load, of empty tables',
    async () => (await messagesIn(stage.queue.url)) === 0 && isMended(stage),
  );
  jobs.forget();
  note('Writing, under faults.');
  let isOver = false;
  const happened = Promise.all([
    injectFaults(run),
    countChanges(run).then(() => seeSkips(run)),
    until('two rollovers', async () => (await rollovers(stage)) >= 2),
    until('a session to be expired', () => isExpiring(stage)),
  ]).finally(() => {
    isOver = true;
  });
  const [[faults, skipped]] = await Promise.all([happened, runWorkload(run, () => isOver)]);
  note('Waiting for the queues to empty.');
  await settle(run);
  return { faults, skipped };
}

async function countChanges({ tap, progress, until, note }: Run): Promise<void> {
  for (let tenths = 1; tenths <= 10; tenths++) {
    await until('all the changes', () => progress() >= tenths / 10);
    note(`${tenths}0%: ${tap.changes().toLocaleString('en')} changes.`);
  }
}

/** A later write erases the mark of a skipped one, so the end of a short run may show none. */
async function seeSkips({ stage, until }: Run): Promise<number> {
  let skipped = 0;
  await until('a write to be skipped', async () => {
    skipped = await skippedWrites(stage);
    return skipped > 0;
  });
  return skipped;
}
