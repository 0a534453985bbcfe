import { sendAll } from '../../aws/queue/send.ts';
import { linksOf } from '../../config/links.ts';
import type { Sync } from '../../config/sync.ts';
import { gapMessage } from '../../sync/continuation.ts';
import type { StreamOptions } from '../connector.ts';

/** A relay does not reach the engine, so it has a worker record what a gap makes owed. */
export function gapReporter(sync: Sync, queueUrl: string, signal: AbortSignal): StreamOptions['onGap'] {
  return async (how, tables) => {
    // Whoever starts a relay by hand is told to backfill, and may have done so before a worker sees this.
    if (how === 'started' && !sync.reconcile) return;
    const touched = sync.transformers.filter(
      (one) =>
        !tables ||
        [one.type, ...linksOf(one).map(({ table }) => table)].some((name) => tables.includes(name)),
    );
    await sendAll(
      queueUrl,
      touched.map((one) => ({ body: gapMessage(one, how) })),
      { signal },
    );
  };
}
