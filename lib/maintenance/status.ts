import { path } from '../engine/engine.ts';
import type { Control, Expiry } from '../store/control.ts';
import { aliasName, ownPattern } from '../store/names.ts';
import { type IndexContext, nameOf } from './context.ts';
import { count } from './documents/search.ts';
import { describeExpiry } from './expiry/ttl.ts';
import { otherOwner } from './proof/agreement.ts';
import { describeDisagreements, disagreementsIn } from './proof/disagreements.ts';
import { takeInventory } from './proof/inventory.ts';
import { describeRebuild } from './rebuild/advance.ts';
import { type Standing, standingOf } from './reconcile/standing.ts';

/** Several turns of the schedules. */
const STALLED_AFTER_MS = 30 * 60_000;

/** Which of an index's jobs have begun and are getting nowhere. */
export function stalledJobs(
  { rebuild, expiry }: Control,
  now: number,
): { rebuild: boolean; expiry: boolean } {
  const isIdle = (job?: { progressedAt: number }): boolean =>
    !!job && now - job.progressedAt > STALLED_AFTER_MS;
  return { rebuild: !!rebuild?.blocked || isIdle(rebuild), expiry: isIdle(expiry?.running) };
}

export interface IndexStatus extends Partial<Standing> {
  index: string;
  alias: string;
  /** Searchable now. */
  documents: number;
  /** None before `apply`. `documents` is absent for one that the engine does not have. */
  generations: { name: string; documents?: number; bytes?: number }[];
  /** Why maintenance has stopped, with the way out. */
  problem?: string;
  /** A recovery after which the documents have not been verified. `kept` are the indices that it let go of. */
  recovered?: { at: string; kept: string[] };
  rebuild?: { state: 'running' | 'stalled'; phase: string; done: number; total: number; message: string };
  rollback?: { to: string; until: string; refused: number };
  expiry?: Expiry & { state: 'running' | 'stalled' | 'done' | 'failed'; message: string };
}

export async function indexStatus(context: IndexContext): Promise<IndexStatus> {
  const { cluster, index } = context;
  const { engine } = cluster;
  const alias = aliasName(cluster.prefix, index.name);
  const inventory = await takeInventory(context);
  const { control } = inventory;
  const disagreements = disagreementsIn(context, inventory);
  const problem =
    otherOwner(context, inventory) ?? (disagreements[0] && describeDisagreements(context, disagreements));
  if (!control) return { index: index.name, alias, documents: 0, generations: [], problem };

  type Stats = { indices?: Record<string, { primaries: { store?: { size_in_bytes: number } } } | undefined> };
  const { indices } = await engine.request<Stats>(
    'GET',
    path`/${ownPattern(cluster.prefix, index.name)}/_stats/store`,
  );
  const generations = await Promise.all(
    control.generations.map(async (generation) => {
      const name = nameOf(context, generation);
      const bytes = indices?.[name]?.primaries.store?.size_in_bytes;
      return { name, documents: bytes === undefined ? undefined : await count(engine, [name]), bytes };
    }),
  );
  const { rebuild, standby, expiry, recovered } = control;
  const stalled = stalledJobs(control, Date.now());
  return {
    index: index.name,
    alias,
    documents: generations.reduce((sum, { documents = 0 }) => sum + documents, 0),
    generations,
    problem,
    ...(await standingOf(context, control)),
    recovered:
      recovered && !recovered.verified
        ? { at: new Date(recovered.at).toISOString(), kept: recovered.kept }
        : undefined,
    rebuild: rebuild && {
      state: stalled.rebuild ? 'stalled' : 'running',
      phase: rebuild.phase,
      done: rebuild.done,
      total: rebuild.total,
      message: describeRebuild(context, rebuild),
    },
    rollback: standby && {
      to: nameOf(context, standby),
      until: new Date(standby.until).toISOString(),
      refused: standby.refused ?? 0,
    },
    expiry: expiry && {
      ...expiry,
      state: stalled.expiry
        ? 'stalled'
        : expiry.running
          ? 'running'
          : expiry.last?.failures.length
            ? 'failed'
            : 'done',
      message: describeExpiry(expiry),
    },
  };
}
