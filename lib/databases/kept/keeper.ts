import { messageOf, TailraceError } from '../../errors.ts';
import type { Cluster } from '../../store/cluster.ts';
import { endsWithin, pause } from '../../timeouts.ts';
import type { StreamOptions } from '../connector.ts';
import { LEASE_MS, type Lease, LeaseLost, type Progress } from './place.ts';
import { wishedInterest } from './wish.ts';

export const SAVE_EVERY_MS = 1_000;
const GOODBYE_MS = 3_000;

interface Keeper<Where> {
  /** Resolves once it is stored: no change may be sent under an era that is not. */
  start(progress: Progress<Where>): Promise<void>;
  advance(progress: Progress<Where>): void;
  superseded: AbortSignal;
  failed: AbortSignal;
  stop(): Promise<void>;
}

/** Stores the progress and renews the lease, each second. */
export function keep<Where>(
  lease: Lease<Where>,
  cluster: Cluster,
  interest: string,
  { slot, warn }: Pick<StreamOptions, 'slot' | 'warn'>,
): Keeper<Where> {
  const [superseded, failed, stopped] = [new AbortController(), new AbortController(), new AbortController()];
  let { progress } = lease;
  let saving: Promise<unknown> = Promise.resolve();
  const save = (release = false): Promise<void> => {
    const next = saving.then(() => lease.save(progress, { release }));
    saving = next.catch(() => {});
    return next;
  };

  async function renew(): Promise<void> {
    for (let savedAt = Date.now(); !failed.signal.aborted; ) {
      await pause(SAVE_EVERY_MS, stopped.signal);
      if (stopped.signal.aborted) return;
      try {
        await save();
        savedAt = Date.now();
        if (superseded.signal.aborted || ((await wishedInterest(cluster, slot)) ?? interest) === interest)
          continue;
        warn(`A relay with another configuration has asked for the slot ${slot}, so this one leaves.`);
        superseded.abort();
      } catch (error) {
        if (error instanceof LeaseLost) failed.abort(error);
        else if (Date.now() - savedAt > LEASE_MS)
          failed.abort(
            new TailraceError(`The relay cannot keep its place in the control index. ${messageOf(error)}`),
          );
      }
    }
  }
  void renew();

  return {
    superseded: superseded.signal,
    failed: failed.signal,
    start(first) {
      progress = first;
      return save();
    },
    advance(next) {
      progress = next;
    },
    async stop() {
      stopped.abort();
      // What is not stored is only sent again.
      await endsWithin(
        GOODBYE_MS,
        save(true).catch(() => {}),
      );
    },
  };
}
