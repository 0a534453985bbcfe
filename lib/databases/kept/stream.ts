import type { Sync } from '../../config/sync.ts';
import { ConfigError } from '../../errors.ts';
import type { Cluster } from '../../store/cluster.ts';
import { pause } from '../../timeouts.ts';
import type { ChangeStream, StreamOptions } from '../connector.ts';
import { interestOf, tablesIn } from '../relay/interest.ts';
import { queueIdentity } from '../relay/slot-name.ts';
import { keep, SAVE_EVERY_MS } from './keeper.ts';
import type { Log } from './log.ts';
import { isHeld, LEASE_MS, type Lease, type Progress, readPlace, requireQueue, takePlace } from './place.ts';
import { wishFor } from './wish.ts';

export type KeptOptions = Omit<StreamOptions, 'staysTaken'> & Partial<Pick<StreamOptions, 'staysTaken'>>;

/** How long a relay of a new configuration waits for the old one to leave. */
const HANDOVER = { looks: 20, pauseMs: 250 };

/** `Connector.openStream` for a log whose place is kept in the control index. */
export async function openKeptStream<Where>(
  log: Log<Where>,
  sync: Sync,
  options: KeptOptions,
): Promise<ChangeStream | undefined> {
  const cluster = options.cluster?.();
  if (!cluster) throw new ConfigError('This relay keeps its place in the engine. Set TAILRACE_URL.');
  const lease = await awaitPlace<Where>(cluster, interestOf(sync), options);
  if (!lease) return undefined;
  const keeper = keep(lease, cluster, interestOf(sync), options);
  try {
    await wishFor(cluster, options.slot, interestOf(sync));
    let progress = await begin(log, sync, lease.progress, options);
    await keeper.start(progress);
    const confirm = (where: Where, through: number): void => {
      progress = { ...progress, where, through: Math.max(through, progress.through) };
      keeper.advance(progress);
    };
    const stream = await log.open(sync, { where: progress.where, era: progress.era, confirm }, options);
    // Made once: Node keeps a little of each combined signal for as long as its sources live.
    let ending: { given: AbortSignal; either: AbortSignal } | undefined;
    return {
      ...stream,
      superseded: keeper.superseded,
      async read(signal) {
        if (ending?.given !== signal)
          ending = { given: signal, either: AbortSignal.any([signal, keeper.failed]) };
        const batch = await stream.read(ending.either);
        keeper.failed.throwIfAborted();
        return batch;
      },
      close: () => stream.close().finally(keeper.stop),
    };
  } catch (error) {
    await keeper.stop();
    if (options.signal.aborted) return undefined;
    throw error;
  }
}

async function awaitPlace<Where>(
  cluster: Cluster,
  interest: string,
  { slot, queueUrl, signal, staysTaken, onLag }: KeptOptions,
): Promise<Lease<Where> | undefined> {
  const queue = queueIdentity(queueUrl);
  const place = (await readPlace(cluster, slot))?.content;
  requireQueue(place, slot, queue);
  if (place?.progress) onLag?.(Math.max(0, Date.now() - place.progress.through));
  const isTaken = async (): Promise<boolean> => isHeld((await readPlace(cluster, slot))?.content);
  if (isHeld(place) && place?.progress?.interest !== interest) {
    await wishFor(cluster, slot, interest);
    for (let look = 0; look < HANDOVER.looks && !signal.aborted && (await isTaken()); look++)
      await pause(HANDOVER.pauseMs, signal);
  } else if (place && isHeld(place)) {
    const lookedAt = Date.now();
    if ((await staysTaken?.(isTaken)) ?? true) {
      // A caller that waits has seen whether the lease is renewed. If it is not, its holder was killed.
      const isAbandoned =
        Date.now() - lookedAt > SAVE_EVERY_MS &&
        (await readPlace(cluster, slot))?.content.until === place.until;
      if (!isAbandoned) return undefined;
      await pause(Math.min(LEASE_MS, place.until - Date.now()) + 1, signal);
    }
  }
  return takePlace(cluster, slot, queue);
}

/** A gap is reported once its end is known, and before that end is stored, so that no crash hides it. */
async function begin<Where>(
  log: Log<Where>,
  sync: Sync,
  stored: Progress<Where> | undefined,
  options: KeptOptions,
): Promise<Progress<Where>> {
  const { slot, warn, onGap } = options;
  const { where, how } = await log.locate(sync, stored?.where, options);
  const tables = tablesIn(sync);
  const rest = (command: string): string =>
    sync.reconcile ? 'Reconcile reads the rows.' : `Run ${command}.`;
  const added = tables.filter((table) => !stored?.tables.includes(table));
  if (!stored) {
    await onGap?.('started');
    warn(
      `The slot ${slot} starts at the end of ${log.name}. ${rest('`tailrace backfill`, or `tailrace verify --repair` if it existed before')}`,
    );
  } else if (how === 'lost') {
    await onGap?.('lost');
    options.onSlotRecreated?.();
    warn(
      `The place of the slot ${slot} is no longer in ${log.name}, so changes are missing. ${rest('`tailrace verify --repair`')}`,
    );
  } else if (added.length > 0) {
    await onGap?.('started', added);
    warn(`Now relaying ${added.join(', ')}, without earlier rows. ${rest('`tailrace backfill`')}`);
  }
  const now = Date.now();
  // By the clock, so that it also rises when the control index was lost or restored.
  const era = stored && how === 'resumed' ? stored.era : Math.max(now, (stored?.era ?? 0) + 1);
  return {
    where,
    era,
    through: stored && how !== 'lost' ? stored.through : now,
    interest: interestOf(sync),
    tables,
  };
}
