import { isReconciled, type Sync } from '../config/sync.ts';
import { until } from '../store/cluster.ts';
import { type Control, lastLoss } from '../store/control.ts';
import { updateControl } from '../store/control-index.ts';
import { debtsFor, debtsOf, owing } from '../store/debts.ts';
import { comparable, compareRanks } from '../store/position.ts';
import type { Outcome } from './outcome.ts';
import type { WriteContext } from './protocol/context.ts';
import type { Gap, Truncate } from './work.ts';

/** Something happened to rows, and no event says to which. */
export type Loss = Truncate | Gap;

/** Records in the control document what these make owed, and returns that document. */
export async function recordLosses(
  { worker, index, control }: WriteContext,
  losses: readonly Loss[],
): Promise<Control> {
  if (losses.length === 0) return control;
  const stored = await updateControl(until(worker.signal, worker.cluster), index.name, (current) =>
    losses.reduce(
      (next, loss) =>
        loss.kind === 'gap' ? withGap(next, loss, Date.now()) : withTruncate(next, loss, Date.now()),
      current,
    ),
  );
  return stored ?? control;
}

/** A truncate that no schedule will settle must come to someone's notice. */
export function outcomeOfLoss(sync: Sync, loss: Loss): Outcome {
  if (loss.kind === 'gap' || isReconciled(sync, loss.transformer)) return { status: 'applied' };
  return { status: 'rejected', reason: loss.reason, type: loss.origin?.type };
}

function withTruncate(
  control: Control,
  { transformer, table, rank, position }: Truncate,
  now: number,
): Control {
  const { truncates = [] } = control;
  const { type, idPrefix } = transformer;
  const known = truncates.find((one) => one.type === type && one.table === table);
  const isOutranked =
    known?.rank && (!rank || (comparable(known.rank, rank) && compareRanks(known.rank, rank) > 0));
  const latest = {
    type,
    table,
    at: Math.max(now, lastLoss(control) + 1),
    rank: isOutranked ? known.rank : rank,
  };
  return owing(
    { ...control, truncates: [...truncates.filter((one) => one !== known), latest] },
    [{ type, idPrefix, work: 'repair', cause: 'truncate', position: (rank && latest.rank) ?? position }],
    now,
  );
}

/** A load that is owed anyway covers the time before the relay's start, if it begins again. */
function withGap(control: Control, { transformer, how }: Gap, now: number): Control {
  const loads = how === 'started' ? debtsOf(control, [transformer], 'backfill') : [];
  const next = how === 'lost' ? { ...control, lostAt: Math.max(now, lastLoss(control) + 1) } : control;
  return owing(next, loads.length > 0 ? loads : debtsFor([transformer], 'repair', 'gap'), now);
}
