import { until } from '../store/cluster.ts';
import { writeNote } from '../store/notes.ts';
import { type Failure, type Outcome, outcomeOf } from './outcome.ts';
import { reloadRows } from './reload.ts';
import type { Load } from './work.ts';
import type { Worker } from './worker.ts';

/** The rows of a load that were rejected. */
export interface Rejections {
  rejected: number;
  /** One of them, with its reason. */
  example?: string;
}

/** A worker's word that every row of a load has been dealt with. */
export interface Receipt extends Rejections {
  token: string;
}

export const receiptId = (index: string, slot: number): string => `receipt:${index}:${slot}`;

export function rejectionsIn(outcomes: readonly Outcome[]): Rejections {
  const rejected = outcomes.filter((one): one is Failure => one.status === 'rejected');
  const [first] = rejected;
  return {
    rejected: rejected.length,
    example: first && [first.key, first.reason].filter(Boolean).join(': '),
  };
}

/** A rejected row is reconcile's to report, as it is when it loads the row itself. It makes no dead letter. */
export async function runLoad(worker: Worker, { transformer, keys, only, receipt }: Load): Promise<Outcome> {
  if (!transformer.from)
    return { status: 'ignored', reason: 'this worker cannot read rows, so reconcile will' };
  try {
    const reloads = keys.map((key) => ({ key, only }));
    const outcomes = keys.length > 0 ? await reloadRows(worker, transformer, reloads) : [];
    const unfinished = outcomes.find(({ status }) => status === 'retry');
    if (unfinished) return unfinished;
    const done: Receipt = { token: receipt.token, ...rejectionsIn(outcomes) };
    await writeNote(
      until(worker.signal, worker.cluster),
      receiptId(transformer.index.name, receipt.slot),
      done,
    );
    return { status: 'applied' };
  } catch (error) {
    return { ...outcomeOf(error), status: 'retry', type: transformer.type };
  }
}
