import { rowsCanMove } from '../../config/family.ts';
import type { Entry } from '../../store/ledger.ts';
import { comparable, compareRanks, type Rank } from '../../store/position.ts';
import type { PendingDocument } from './pending.ts';

// A row that moves within a family is usually inserted into its new table before it is deleted from the old one. So a
// delete undoes only the changes from its own table, and the entry remembers the last delete from each.

/** The last from each table, among the entry and the changes. Undefined unless the row can move. */
export function lastDeletes({ changes, stored }: PendingDocument): Rank[] | undefined {
  const [{ transformer }] = changes;
  if (!rowsCanMove(transformer)) return undefined;
  const { position, deletes = [] } = stored?.entry ?? {};
  const byTable = new Map<string, Rank>();
  for (const rank of [...deletes, position, ...changes.map((change) => change.rank)]) {
    if (!rank?.deleted || rank.table === undefined) continue;
    const known = byTable.get(rank.table);
    if (!known || compareRanks(rank, known) > 0) byTable.set(rank.table, rank);
  }
  return [...byTable.values()];
}

/** Whether this change is a delete, or a later delete from its table has undone it. */
export function isUndone(rank: Rank, deletes: readonly Rank[]): boolean {
  return (
    !!rank.deleted ||
    deletes.some((one) => one.table === rank.table && comparable(one, rank) && compareRanks(one, rank) > 0)
  );
}

/** For an entry at `position`. */
export function deletesToKeep(pending: PendingDocument, position: Rank | undefined): Entry['deletes'] {
  return lastDeletes(pending)?.filter(
    (one) => !position || one.table !== position.table || compareRanks(one, position) > 0,
  );
}

/** The entry with the deletes that it has yet to remember, or undefined if there are none. */
export function withNewDeletes(pending: PendingDocument, entry: Entry): Entry | undefined {
  const deletes = deletesToKeep(pending, entry.position);
  return deletes?.some((one) => !entry.deletes?.includes(one)) ? { ...entry, deletes } : undefined;
}
