import type { Control } from '../../store/control.ts';
import { type Cause, type Debt, sameTransformer, settling, type TransformerName } from '../../store/debts.ts';

// What finished work does to the control document, whether a command or the schedule did it.

/** For these causes a missing document is not one that `deleteAfter` has dropped. */
export function addsMissing(cause: Cause): boolean {
  return cause === 'created' || cause === 'transformer' || cause === 'ids';
}

/** After a backfill of one transformer, which wrote this many rows. */
export function loaded(
  control: Control,
  seen: readonly Debt[],
  transformer: TransformerName,
  rows: number,
): Control {
  const next = settling(control, seen);
  const owed = next.owed?.map((debt) =>
    debt.work === 'repair' && debt.cause === 'ids' && sameTransformer(debt, transformer)
      ? { ...debt, replaced: rows }
      : debt,
  );
  // A repair that follows a forced load would be stopped by the same finding.
  return { ...next, owed, forced: owed?.length ? control.forced : undefined };
}

/** What a comparison of every transformer's rows answers to, as it was when that began. */
export interface Whole {
  startedAt: number;
  recoveredAt?: number;
  askedAt?: number;
}

export function wholeFrom({ recovered, patrolAskedAt }: Control, now: number): Whole {
  return { startedAt: now, recoveredAt: recovered?.at, askedAt: patrolAskedAt };
}

/** After a comparison. A whole one counts as the patrol, and ends the reminder that a recovery leaves. */
export function compared(control: Control, seen: readonly Debt[], whole?: Whole): Control {
  const next = { ...settling(control, seen), forced: undefined };
  if (!whole) return next;
  const { recovered, comparedAt = 0, patrolAskedAt } = control;
  return {
    ...next,
    comparedAt: Math.max(comparedAt, whole.startedAt),
    patrolAskedAt: patrolAskedAt === whole.askedAt ? undefined : patrolAskedAt,
    leftOut: undefined,
    recovered: recovered && recovered.at === whole.recoveredAt ? { ...recovered, verified: true } : recovered,
  };
}
