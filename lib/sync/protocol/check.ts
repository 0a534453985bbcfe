import type { Control } from '../../store/control.ts';
import { readControl } from '../../store/control-index.ts';
import { type Entry, entryIn } from '../../store/ledger.ts';
import { type Failure, outcomeOf } from '../outcome.ts';
import type { WriteContext } from './context.ts';
import { fetchEntries, VERSIONS_ONLY } from './requests.ts';
import { type WriteResult, write } from './write.ts';

/** The results as they now stand, and the control document as it is now. */
export interface Checked {
  control: Control;
  results: WriteResult[];
}

/**
 * Step 4. While a write was on its way, a newer claim may have deleted the document, and the engine may have forgotten
 * that delete. The write has then brought the document back, so the newer claim's deletes are sent again.
 */
export async function check(context: WriteContext, results: WriteResult[]): Promise<Checked> {
  const { worker, index } = context;
  const [control, { overtaken, failed }] = await Promise.all([
    readControl(worker.cluster, index.name, worker),
    newerClaims(context, results),
  ]);
  if (overtaken.size + failed.size === 0) return { control, results };

  const late = [...overtaken.keys()];
  const deletes = [...overtaken].map(([{ write: one }, entry]) => ({ ...one, entry, source: undefined }));
  for (const [at, { outcome }] of (await write({ ...context, control }, deletes)).entries())
    if (outcome.status === 'retry') failed.set(late[at] as WriteResult, outcome);
  return {
    control,
    results: results.map((one) => ({
      ...one,
      outcome: failed.get(one) ?? one.outcome,
      // The higher version that it met was the newer claim's.
      obstacle: overtaken.has(one) ? undefined : one.obstacle,
    })),
  };
}

async function newerClaims(
  context: WriteContext,
  results: readonly WriteResult[],
): Promise<{ overtaken: Map<WriteResult, Entry>; failed: Map<WriteResult, Failure> }> {
  // A claim's first write that replaced a document cannot have come after a delete.
  const suspects = results.filter(
    ({ write, created }) => write.source !== undefined && (created || !write.claimed),
  );
  // An entry that is still at the version of this worker's claim need not be read whole.
  const claimed = suspects.filter(({ write }) => write.claimed);
  const versions = await fetchEntries(
    context,
    claimed.map(({ write }) => write.pending),
    VERSIONS_ONLY,
  );
  const changed = claimed.filter(
    ({ write }, at) => versions[at]?._version !== (write.pending.stored?.version ?? 0) + 1,
  );
  const doubted = [...changed, ...suspects.filter(({ write }) => !write.claimed)];

  const entries = await fetchEntries(
    context,
    doubted.map(({ write }) => write.pending),
  );
  const [overtaken, failed] = [new Map<WriteResult, Entry>(), new Map<WriteResult, Failure>()];
  doubted.forEach((one, at) => {
    try {
      const entry = entryIn(entries[at])?.entry;
      if (entry && entry.order > one.write.entry.order) overtaken.set(one, entry);
    } catch (error) {
      failed.set(one, outcomeOf(error));
    }
  });
  return { overtaken, failed };
}
