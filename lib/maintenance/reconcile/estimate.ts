import { joinId, keyOfId } from '../../config/ids.ts';
import { Rejection } from '../../errors.ts';
import type { Row } from '../../events/change.ts';
import { slicesOf } from '../../slices.ts';
import { debtsOf } from '../../store/debts.ts';
import { toDocument } from '../../sync/transform.ts';
import { sampleIds } from '../documents/copies.ts';
import { type Readable, rowsById } from '../rows/readable.ts';
import { pageSize, type Step } from './step.ts';

const SAMPLE = 500;

/** Shares of the documents that people search, by a sample. */
export interface Estimate {
  withoutRows: number;
  /** Those whose rows `where` leaves out. */
  leftOut: number;
  read: number;
}

/** Of these transformers' documents. After a change of ids, it goes by the old ones where it can. */
export async function estimate(step: Step, transformers: readonly Readable[]): Promise<Estimate> {
  const { worker, agreement } = step;
  const ids = await sampleIds(worker.cluster, agreement.context.index, SAMPLE);
  const size = pageSize(step, SAMPLE);
  const found = { withoutRows: 0, leftOut: 0, read: 0 };
  for (const transformer of transformers) {
    const renamed = debtsOf(agreement.control, [transformer], 'backfill').find(
      ({ cause }) => cause === 'ids',
    );
    if (renamed && !renamed.formerly) continue;
    const maker = renamed ? { ...transformer, idPrefix: renamed.formerly?.idPrefix } : transformer;
    const keys = ids.map((id) => keyOfId(maker, id)).filter((key) => key !== undefined);
    for (const page of slicesOf(keys, size)) {
      const rows = await rowsById(transformer, page, worker.signal);
      found.withoutRows +=
        page.filter((key) => !rows.has(joinId(transformer.idPrefix, key))).length / ids.length;
      found.leftOut += [...rows.values()].filter((row) => isLeftOut(transformer, row)).length / ids.length;
      found.read += page.length;
    }
  }
  return found;
}

function isLeftOut(transformer: Readable, row: Row | Rejection): boolean {
  if (row instanceof Rejection) return false;
  try {
    // At the beginning of time, so that no row has expired.
    return !toDocument(transformer, row, Number.NEGATIVE_INFINITY);
  } catch (error) {
    if (error instanceof Rejection) return false;
    throw error;
  }
}
