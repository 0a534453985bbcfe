import type { Timing } from '../../config/timing.ts';
import type { Control, Rebuild } from '../../store/control.ts';
import { isAmong } from '../../store/debts.ts';
import { compared, loaded } from '../owed/settle.ts';
import { advanced } from '../rebuild/transitions.ts';
import type { Job } from './jobs.ts';
import type { JobRecord } from './record.ts';

/** The control document after a job that began at `seen`. Undefined if the job has lost its purpose meanwhile. */
export function finished(
  control: Control,
  seen: Control,
  job: Job,
  record: JobRecord,
  timing: Timing,
): Control | undefined {
  const { debts, transformers, rows, withheld, whole } = record;
  if (control.createdAt !== seen.createdAt || control.recovered?.at !== seen.recovered?.at) return undefined;
  const onwards = (): Control | undefined =>
    seen.rebuild && advanced(control, seen.rebuild, { finished: true }, timing, Date.now());
  switch (job.kind) {
    case 'backfill':
      return withLeftOut(loaded(control, debts, transformers[0] ?? { type: '' }, rows - withheld), record);
    case 'fill': {
      const next = onwards();
      if (next?.rebuild?.fromDatabase) next.rebuild.fromDatabase.settles = [...debts];
      return next;
    }
    case 'verify': {
      const next = onwards();
      return next && withLeftOut({ ...next, leftOut: undefined }, record);
    }
    case 'purge':
      return {
        ...control,
        nextPurgeAt: 2 * Date.now() - record.startedAt,
        owed: control.owed?.map((debt) => (isAmong(debts, debt) ? { ...debt, purged: true } : debt)),
      };
    default:
      return withLeftOut(compared(control, debts, whole), record);
  }
}

function withLeftOut(control: Control, { rejected, example }: JobRecord): Control {
  return rejected > 0 ? { ...control, leftOut: { rows: rejected, example } } : control;
}

/** Shows a fill or its verification in the rebuild, where `status` and the alarm on stalled jobs look. */
export function withProgress(
  control: Control,
  seen: Rebuild,
  record: JobRecord,
  timing: Timing,
): Control | undefined {
  const { rows, comparison, blocked } = record;
  const done = rows + (comparison?.documents ?? 0);
  const total = comparison ? 2 * comparison.size : (seen.fromDatabase?.documents ?? 0);
  const next = advanced(
    control,
    seen,
    { update: { done, total, blocked: blocked?.why } },
    timing,
    Date.now(),
  );
  // A job that has begun again counts from nothing.
  if (next?.rebuild && done !== control.rebuild?.done) next.rebuild.progressedAt = Date.now();
  return next;
}
