import { sameTransformer } from '../../store/debts.ts';
import { counted } from '../../words.ts';
import { nameOf } from '../context.ts';
import { sampleIds } from '../documents/copies.ts';
import { count, refresh } from '../documents/search.ts';
import type { Subject } from '../verify/look.ts';
import { withoutRows } from '../verify/suspects.ts';
import type { Comparing, Found, Stepped } from './step.ts';

// A wrong database URL looks like a table that has lost its rows, and must not empty an index.

const ALWAYS_ALLOWED = 100;
const SAMPLE = 500;
/** How far above the limit a sample must point before it is believed. */
const SAMPLE_MARGIN = 2;

const limitFor = (documents: number): number => Math.max(ALWAYS_ALLOWED, Math.floor(documents / 10));

/** Whether a truncate explains that this transformer's documents have no rows. */
export function isExplained({ record, agreement }: Comparing, { transformer }: Subject): boolean {
  const debts = [...record.debts, ...(agreement.control.owed ?? [])];
  return (
    !!transformer && debts.some((debt) => debt.cause === 'truncate' && sameTransformer(debt, transformer))
  );
}

/** Counts those of these findings that are deletes with nothing to explain them, or says why they must not be made. */
export async function guardDeletes(
  step: Comparing,
  { subject, suspects, findings }: Found,
): Promise<{ read: number; hasCounted?: boolean; blocked?: string }> {
  const { comparison, record, job, agreement } = step;
  // Nobody searches a rebuild's new index. Its guard is at the switch.
  if (job.kind === 'verify' || agreement.control.forced || isExplained(step, subject)) return { read: 0 };
  const surplus = new Set(findings.filter(({ kind }) => kind === 'surplus').map(({ id }) => id));
  const uncounted = suspects.filter(({ id, counted: isCounted }) => surplus.has(id) && !isCounted);
  if (uncounted.length === 0) return { read: 0 };

  const total = comparison.deleted + uncounted.length;
  // Each row that was loaded under a new id stands for a document under an old one.
  const limit = limitFor(comparison.size) + record.debts.reduce((sum, { replaced = 0 }) => sum + replaced, 0);
  const blocked = (many: string): string =>
    `${many} of its ${counted(comparison.size, 'document')} should not be there, by the database, and reconcile deletes at most ${limit} unasked. It has deleted ${comparison.deleted}. ${remedy(step)}`;
  if (total > limit) return { read: 0, blocked: blocked(`At least ${total}`) };
  // Else a wrong database would be found out only after a tenth of the index had gone.
  const isMany = comparison.deleted + comparison.suspects.length > ALWAYS_ALLOWED;
  const expected = isMany
    ? Math.round((await shareWithoutRows(step)) * (comparison.size - comparison.deleted))
    : 0;
  const read = isMany ? SAMPLE : 0;
  if (expected > SAMPLE_MARGIN * limit) return { read, blocked: blocked(`About ${expected}`) };
  for (const one of uncounted) one.counted = true;
  comparison.deleted = total;
  return { read, hasCounted: true };
}

async function shareWithoutRows(step: Comparing): Promise<number> {
  const { worker, whole, transformers } = step;
  const sample = await sampleIds(worker.cluster, whole.index, SAMPLE);
  const own = (await withoutRows(worker, whole, transformers, sample)).filter(
    ({ subject }) => subject.transformer && !isExplained(step, subject),
  );
  return own.reduce((sum, { ids }) => sum + ids.length, 0) / Math.max(1, sample.length);
}

/** The switch takes away every document that has no row, all at once. */
export async function guardSwitch(step: Comparing): Promise<Stepped> {
  const { worker, record, agreement, transformers, whole } = step;
  const { context, control } = agreement;
  const { rebuild, generations, forced } = control;
  if (
    !rebuild?.fromDatabase ||
    forced ||
    transformers.some((transformer) => isExplained(step, { ...whole, transformer }))
  )
    return { finished: true };
  const { engine } = worker.cluster;
  const [old, target] = [generations.map((one) => nameOf(context, one)), [nameOf(context, rebuild.target)]];
  await refresh(engine, [...old, ...target]);
  // After a change of ids, live changes have put some rows into the old index twice.
  const before = Math.min(rebuild.fromDatabase.documents, await count(engine, old));
  // A row that `where` now leaves out is left out as asked.
  const after = Math.max(record.rows - record.rejected, await count(engine, target));
  if (before - after <= limitFor(before)) return { finished: true };
  return {
    blocked: `The index has ${counted(before, 'document')}, and the database only ${counted(after, 'row')} for it. ${remedy(step)}`,
  };
}

function remedy({ whole }: Comparing): string {
  return `Check that TAILRACE_DATABASE_URL names the right database. If it does, run \`tailrace reconcile ${whole.index.name} --force\`, or give the function the event {"index":"${whole.index.name}","force":true}.`;
}
