import type { Control } from '../../store/control.ts';
import { type Debt, debtsOf, sameTransformer } from '../../store/debts.ts';
import type { Readable } from '../rows/readable.ts';

/**
 * - `backfill` and `fill` write every row: to the index as it is, or to a rebuild's new one.
 * - `repair`, `patrol` and `verify` compare and mend: as owed, by the clock, or a rebuild's new index.
 * - `purge` is the half of a truncate's repair that deletes, for when the whole of it would have to wait.
 * - `switch` is what is left of a rebuild once its rows are in.
 */
export type JobKind = 'purge' | 'fill' | 'verify' | 'switch' | 'backfill' | 'repair' | 'patrol';

export interface Job {
  kind: JobKind;
  transformers: readonly Readable[];
  debts: readonly Debt[];
  /** What has been done is void once this has changed. */
  premise: string;
  /** The number of the rebuild's new index, if it works on that. */
  only?: number;
}

export interface Duties {
  /** Only what someone has asked for by name: a rebuild from the database, or a patrol. */
  onlyAsked?: boolean;
  patrolMs?: number;
}

/** What reconcile does next for one index, of which these transformers can be read. */
export function nextJob(
  control: Control,
  transformers: readonly Readable[],
  duties: Duties,
  now: number,
): Job | undefined {
  const { rebuild, generations } = control;
  if (generations.length === 0) return undefined;
  const isDue = (debt: Debt): boolean => !duties.onlyAsked || debt.cause === 'asked';
  const backfills = debtsOf(control, transformers, 'backfill').filter(isDue);
  const repairs = debtsOf(control, transformers, 'repair').filter(isDue);
  const owing = (debts: readonly Debt[]): Readable[] =>
    transformers.filter((one) => debts.some((debt) => sameTransformer(one, debt)));

  const truncates = repairs.filter(({ cause, purged }) => cause === 'truncate' && !purged);
  if (
    truncates.length > 0 &&
    (control.nextPurgeAt ?? 0) <= now &&
    (rebuild?.fromDatabase || backfills.length > 0)
  )
    return comparison('purge', control, owing(truncates), truncates);
  if (rebuild?.fromDatabase) return rebuildJob(control, transformers);
  const [first] = owing(backfills);
  if (first) return backfillOf(control, first);
  if (repairs.length > 0) return comparison('repair', control, owing(repairs), repairs);
  if (rebuild || transformers.length === 0 || !isPatrolDue(control, duties, now)) return undefined;
  return comparison('patrol', control, transformers, [], control.comparedAt, control.patrolAskedAt);
}

export function isPatrolDue(control: Control, { patrolMs, onlyAsked }: Duties, now: number): boolean {
  return (
    control.patrolAskedAt !== undefined ||
    (!onlyAsked && patrolMs !== undefined && lastPatrol(control) + patrolMs <= now)
  );
}

/** A new index has nothing to differ in. */
export function lastPatrol({ comparedAt, createdAt }: Control): number {
  return comparedAt ?? createdAt;
}

export function backfillOf(control: Control, transformer: Readable): Job {
  return load('backfill', control, [transformer]);
}

function rebuildJob(control: Control, transformers: readonly Readable[]): Job {
  const { phase, target, fromDatabase } = control.rebuild ?? {};
  const only = target?.number;
  if (phase === 'fill') return { ...load('fill', control, transformers, only), only };
  if (phase === 'verify')
    return { ...comparison('verify', control, transformers, [], only, fromDatabase?.repeats), only };
  return { kind: 'switch', transformers, debts: [], premise: '' };
}

/** A load begins again when its debt is renewed, since the rows that it has written are outdated too. */
function load(kind: JobKind, control: Control, transformers: readonly Readable[], only?: number): Job {
  const debts = debtsOf(control, transformers, 'backfill');
  return {
    kind,
    transformers,
    debts,
    premise: premiseOf(control, only, ...debts.map(({ renewedAt }) => renewedAt)),
  };
}

/** A comparison goes on when its debt is renewed, and another follows. Else frequent truncates would let none end. */
function comparison(
  kind: JobKind,
  control: Control,
  transformers: readonly Readable[],
  debts: readonly Debt[],
  ...premises: unknown[]
): Job {
  const { generations, identities } = control;
  return {
    kind,
    transformers,
    debts,
    premise: premiseOf(control, generations[0]?.number, identities, ...premises),
  };
}

function premiseOf({ createdAt, recovered }: Control, ...more: unknown[]): string {
  return JSON.stringify([createdAt, recovered?.at, ...more]);
}
