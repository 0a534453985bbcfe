import { type Cell, type RelayOperation, type RelayTable, UNSENT } from '../../../events/formats/relayed.ts';
import { updateOf } from '../../relay/encode.ts';
import type { RowFrame } from './pgoutput.ts';

export interface StreamedTable {
  /** Its columns are those that Postgres sends, followed by those that it does not. */
  described: RelayTable;
  /** For each column that is sent: whether it is in the replica identity. */
  inIdentity: boolean[];
  /** The places of the columns that tell its rows apart. Empty if none do. */
  rowKey: number[];
  /** It has a full identity, and so has each of its partitions by now. */
  isAllFull: boolean;
}

/** Every update gets an old image of just its identity, so that a worker can tell what was hidden from it. */
export function operationOf(
  { tag, row, old }: RowFrame,
  { described, inIdentity, rowKey, isAllFull }: StreamedTable,
): RelayOperation {
  const { columns } = described;
  if (tag === 'insert') return [tag, columns.map((_, at) => cellAt(row, at))];
  // Postgres leaves out the old image when the identity has not changed. It never does under a full one, so such
  // an update is from a partition that had only its key at the time, whatever the catalog says by now.
  const isKeyOnly = isAllFull && !old;
  const before = columns.map((_, at) =>
    inIdentity[at] && (!isKeyOnly || rowKey.includes(at)) ? cellAt(old ?? row, at) : UNSENT,
  );
  if (tag === 'delete') return [tag, before];
  return updateOf(
    before,
    columns.map((_, at) => cellAt(row, at)),
  );
}

function cellAt(cells: readonly Cell[], at: number): Cell {
  const cell = cells[at];
  return cell === undefined ? UNSENT : cell;
}
