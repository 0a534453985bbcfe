import { debtsOf } from '../../store/debts.ts';
import { counted } from '../../words.ts';
import { nameOf } from '../context.ts';
import { count, refresh } from '../documents/search.ts';
import type { Readable } from '../rows/readable.ts';
import { type Estimate, estimate } from './estimate.ts';
import type { Comparing, Found, Step, Stepped } from './step.ts';

// A wrong database URL looks like a table that has lost its rows, and must not empty an index.

const ALWAYS_ALLOWED = 100;
const ALLOWED_SHARE = 0.1;
/** How far above that share a sample must point before it is believed. */
const SAMPLE_MARGIN = 2;
/** A new `where` may leave out many rows, but one that leaves out nearly all is more likely given the wrong ones. */
const MOST_LEFT_OUT = 0.9;

const limitFor = (documents: number, share = ALLOWED_SHARE): number =>
  Math.max(ALWAYS_ALLOWED, Math.floor(documents * share));

/** Whether a truncate explains that this transformer's documents have no rows. */
export function isTruncated({ agreement }: Step, transformer: Readable | undefined): boolean {
  return !!transformer && debtsOf(agreement.control, [transformer]).some(({ cause }) => cause === 'truncate');
}

function unexplained(step: Step): Promise<Estimate> {
  return estimate(
    step,
    step.transformers.filter((one) => !isTruncated(step, one)),
  );
}

/** Before rows are loaded, and again before that counts as done: whether they are those of this index's documents. */
export async function guardLoad(step: Step): Promise<Stepped> {
  if (step.agreement.control.forced) return {};
  const size = await searchedDocuments(step);
  if (size <= ALWAYS_ALLOWED) return {};
  const { withoutRows, leftOut, read } = await unexplained(step);
  const [gone, out] = [Math.round(withoutRows * size), Math.round(leftOut * size)];
  const blocked = (many: number, have: string): Stepped => ({
    read,
    blocked: `About ${many} of its ${counted(size, 'document')} have ${have}, so nothing is loaded. ${remedy(step)}`,
  });
  if (gone > limitFor(size, SAMPLE_MARGIN * ALLOWED_SHARE)) return blocked(gone, 'no row in the database');
  return out > limitFor(size, MOST_LEFT_OUT) ? blocked(out, 'a row that `where` leaves out') : { read };
}

/** Counts those of these findings that are deletes with nothing to explain them, or says why they must not be made. */
export async function guardDeletes(
  step: Comparing,
  { subject: { transformer }, suspects, findings }: Found,
): Promise<{ read: number; hasCounted?: boolean; blocked?: string }> {
  const { comparison, job, agreement } = step;
  const { forced, owed = [] } = agreement.control;
  // Nobody searches a rebuild's new index. Its guard is at the switch.
  if (job.kind === 'verify' || forced || isTruncated(step, transformer)) return { read: 0 };
  const surplus = new Set(findings.filter(({ kind }) => kind === 'surplus').map(({ id }) => id));
  const uncounted = suspects.filter(({ id, counted: isCounted }) => surplus.has(id) && !isCounted);
  if (uncounted.length === 0) return { read: 0 };

  const { size, deleted } = comparison;
  const total = deleted + uncounted.length;
  // Each row that was loaded under a new id stands for a document under an old one.
  const replaced = owed.reduce((sum, debt) => sum + (debt.replaced ?? 0), 0);
  const limit = limitFor(size) + replaced;
  const why = transformer ? 'should not be there, by the database' : 'have ids that no transformer makes';
  const blocked = (many: string): string =>
    `${many} of its ${counted(size, 'document')} ${why}, and reconcile deletes at most ${limit} unasked. It has deleted ${deleted}. ${remedy(step)}`;
  if (total > limit) return { read: 0, blocked: blocked(`At least ${total}`) };
  // Else a wrong database would be found out only after a tenth of the index had gone.
  const isMany = deleted + comparison.suspects.length > ALWAYS_ALLOWED;
  const { withoutRows = 0, read = 0 } = isMany ? await unexplained(step) : {};
  const expected = Math.round(withoutRows * (size - deleted));
  if (expected > limitFor(size, SAMPLE_MARGIN * ALLOWED_SHARE) + SAMPLE_MARGIN * replaced)
    return { read, blocked: blocked(`About ${expected}`) };
  for (const one of uncounted) one.counted = true;
  comparison.deleted = total;
  return { read, hasCounted: true };
}

/** The switch takes away every document that has no row, all at once. Those of a truncate have been purged by now. */
export async function guardSwitch(step: Comparing): Promise<Stepped> {
  const { worker, record, agreement } = step;
  const { rebuild, forced } = agreement.control;
  if (!rebuild?.fromDatabase || forced) return { finished: true };
  const target = [nameOf(agreement.context, rebuild.target)];
  await refresh(worker.cluster.engine, target);
  // After a change of ids, live changes have put some rows into the old index twice.
  const before = Math.min(rebuild.fromDatabase.documents, await searchedDocuments(step));
  // A row that `where` now leaves out is left out as asked.
  const after = Math.max(record.rows - record.rejected, await count(worker.cluster.engine, target));
  if (before - after <= limitFor(before)) return { finished: true };
  if (agreement.control.owed?.some(({ cause, purged }) => cause === 'truncate' && !purged))
    return { waits: 'truncated rows to be removed' };
  return {
    blocked: `The index has ${counted(before, 'document')}, and the database only ${counted(after, 'row')} for it. ${remedy(step)}`,
  };
}

async function searchedDocuments({ worker, agreement: { context, control } }: Step): Promise<number> {
  const names = control.generations.map((one) => nameOf(context, one));
  await refresh(worker.cluster.engine, names);
  return count(worker.cluster.engine, names);
}

function remedy({ agreement }: Step): string {
  const { name } = agreement.context.index;
  return `Check that TAILRACE_DATABASE_URL names the right database. If it does, run \`tailrace reconcile ${name} --force\`, or give the function the event {"index":"${name}","force":true}.`;
}
