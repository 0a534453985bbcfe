import { TailraceError } from '../../errors.ts';
import type { Control } from '../../store/control.ts';
import { readControl } from '../../store/control-index.ts';
import { entryIn } from '../../store/ledger.ts';
import { recoverAdvice } from '../../store/seals.ts';
import { outcomeOf } from '../outcome.ts';
import type { WriteContext } from './context.ts';
import { type PendingDocument, type Results, resultsOf } from './pending.ts';
import { fetchEntries } from './requests.ts';

interface Entries {
  /** Each with its entry, if it has one. */
  documents: PendingDocument[];
  /** Those whose entry could not be read. Taken for "no entry", that would let an older change win. */
  ended: Results;
  /** Never older than those entries. */
  control: Control;
}

/** Step 1: reads each document's ledger entry. An insert can do without, since its claim fails if there is one. */
export async function read(
  context: WriteContext,
  pending: readonly PendingDocument[],
  { skipsInserts }: { skipsInserts: boolean },
): Promise<Entries> {
  const documents: PendingDocument[] = [];
  const toRead: PendingDocument[] = [];
  for (const one of pending) {
    if (skipsInserts && isInsert(one, context.control))
      documents.push({ id: one.id, changes: one.changes, unread: true });
    else toRead.push(one);
  }
  const fetched = await fetchEntries(context, toRead);
  const ended: Results = [];
  toRead.forEach((one, at) => {
    try {
      documents.push({
        id: one.id,
        changes: one.changes,
        stored: entryIn(fetched[at]),
        obstacle: one.obstacle,
        lacksDatabase: one.lacksDatabase,
      });
    } catch (error) {
      ended.push(...resultsOf(one, outcomeOf(error)));
    }
  });
  return { documents, ended, control: await controlFor(context, documents) };
}

function isInsert({ changes }: PendingDocument, { pruning }: Control): boolean {
  return changes.every(({ probablyNew, time = Infinity }) => probablyNew && time > (pruning?.through ?? -1));
}

/** After a rollover that this worker has not heard of, it would take the new generation for a dropped one, and double the document. */
async function controlFor(
  { worker, index, control }: WriteContext,
  documents: readonly PendingDocument[],
): Promise<Control> {
  const newest = control.generations.at(-1)?.id ?? 0;
  const isAhead = ({ stored }: PendingDocument): boolean =>
    !!stored &&
    ((stored.entry.address?.generation ?? 0) > newest ||
      stored.entry.former.some(({ generation }) => generation > newest));
  if (!documents.some(isAhead)) return control;
  const current = await readControl(worker.cluster, index.name, worker);
  if (documents.some(({ stored }) => (stored?.entry.address?.generation ?? 0) > current.lastNumber))
    throw new TailraceError(`The control document is older than the ledger. ${recoverAdvice(index.name)}`);
  return current;
}
