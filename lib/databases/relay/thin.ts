import type { Sync } from '../../config/sync.ts';
import { isKept, type RelayTable } from '../../events/formats/relayed.ts';
import { leadsNowhere } from '../../sync/follow/links.ts';
import { type TableUse, usesOf } from '../../sync/table-uses.ts';
import type { RelayedRow } from './encode.ts';
import { steadyColumnsOf } from './interest.ts';
import { mergeUpdates } from './merge.ts';

interface Interest {
  uses: TableUse[];
  /** Absent for a table that this configuration does not know, and a newer one may. */
  steady?: number[];
}

/** The changes of a batch that need a message. `outer` is what qualifies their tables' schemas. */
export function thin<Change extends RelayedRow>(
  sync: Sync,
  outer: readonly string[],
  changes: readonly Change[],
): Change[] {
  const interests = new Map<RelayTable, Interest>();
  for (const { table } of changes) {
    if (interests.has(table)) continue;
    const uses = usesOf(sync, table.name, [...outer, table.schema]);
    const steady = uses.flatMap(steadyColumnsOf).map((column) => table.columns.indexOf(column));
    interests.set(table, { uses, steady: uses.length > 0 ? steady : undefined });
  }
  // Merged first, since a chain needs every one of its links.
  const merged = mergeUpdates(changes, (table) => interests.get(table)?.steady);
  if (![...interests.values()].some(({ uses }) => uses.some(({ link }) => link))) return merged;
  return merged.filter((change) => !reachesNothing(change, interests.get(change.table)?.uses ?? []));
}

function reachesNothing({ table, operation }: RelayedRow, uses: readonly TableUse[]): boolean {
  if (operation[0] !== 'update' || uses.length === 0) return false;
  const [, row, old = []] = operation;
  const keeps = (column: string): boolean => isKept(row, old, table.columns.indexOf(column));
  return uses.every(({ link }) => link !== undefined && leadsNowhere(link, keeps));
}
