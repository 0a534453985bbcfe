import { type Cell, isKept, type RelayTable, SAME, UNSENT } from '../../events/formats/relayed.ts';
import type { RelayedRow } from './encode.ts';

type Update = [op: 'update', row: Cell[], old: Cell[]];

/** The place in the batch of each row's last update so far. */
type Chains = Map<Cell, number>;

/**
 * Merges successive updates of a row into the last, while they keep its key and the columns at `steadyIn`, whose
 * every value a worker must see. A table for which that gives nothing is left as it is.
 */
export function mergeUpdates<Change extends RelayedRow>(
  changes: readonly Change[],
  steadyIn: (table: RelayTable) => readonly number[] | undefined,
): Change[] {
  const merged: (Change | undefined)[] = [...changes];
  // A table that has changed is described anew, and so starts without chains.
  const tables = new Map<RelayTable, Chains>();
  const origins = new Map<number, Cell[]>();
  for (let at = 0; at < changes.length; at++) {
    const change = changes[at] as Change;
    const { table, rowKey, operation } = change;
    const steady = steadyIn(table);
    if (!steady || rowKey.length === 0) continue;
    let chains = tables.get(table);
    if (!chains && operation[0] !== 'update') continue;
    if (!chains) {
      chains = new Map();
      tables.set(table, chains);
    }
    if (!isSteady(operation, rowKey, steady)) {
      endChains(chains, change);
      continue;
    }
    const name = nameOf(operation[1], rowKey);
    const last = chains.get(name);
    chains.set(name, at);
    if (last === undefined) continue;
    const earlier = merged[last]?.operation as Update;
    if (!continues(earlier, operation)) continue;
    merged[last] = undefined;
    const origin = origins.get(last) ?? oldCells(earlier[1], earlier[2]);
    origins.set(at, origin);
    merged[at] = { ...change, operation: joined(origin, earlier, operation) };
  }
  return merged.filter((change) => change !== undefined);
}

/** A null is not `SAME`, and tells no rows apart. */
function isSteady(
  operation: RelayedRow['operation'],
  rowKey: readonly number[],
  steady: readonly number[],
): operation is Update {
  if (operation[0] !== 'update') return false;
  const old = operation[2] ?? [];
  return rowKey.every((at) => old[at] === SAME) && steady.every((at) => isKept(operation[1], old, at));
}

/** Those of the rows that a change names, or all if it does not say which. */
function endChains(chains: Chains, { operation, rowKey }: RelayedRow): void {
  const images = operation[0] === 'reject' ? [] : [operation[1]];
  if (operation[0] === 'update') images.push(oldCells(operation[1], operation[2] ?? []));
  const isNamed = (image: Cell[]): boolean => rowKey.every((at) => typeof image[at] !== 'number');
  if (images.length === 0 || !images.every(isNamed)) chains.clear();
  for (const image of images) chains.delete(nameOf(image, rowKey));
}

function nameOf(cells: readonly Cell[], rowKey: readonly number[]): Cell {
  return rowKey.length === 1
    ? (cells[rowKey[0] as number] as Cell)
    : JSON.stringify(rowKey.map((at) => cells[at]));
}

function oldCells(row: readonly Cell[], old: readonly Cell[]): Cell[] {
  return old.map((cell, at) => (cell === SAME ? (row[at] as Cell) : cell));
}

/** The unique index may be younger than these changes, so two rows may have shared the key. */
function continues([, earlier]: Update, [, row, old]: Update): boolean {
  return oldCells(row, old).every((cell, at) => old[at] === UNSENT || cell === earlier[at]);
}

/**
 * A column's old value is the one before the first update, `origin`. If it has come back to that, it keeps one that
 * differs: a reload may have seen B of A, B, A.
 */
function joined(origin: readonly Cell[], [, earlierRow, earlierOld]: Update, [op, row, old]: Update): Update {
  const cells = row.map((cell, at) => (cell === UNSENT ? (earlierRow[at] as Cell) : cell));
  const oldCell = (cell: Cell, at: number): Cell => {
    const first = origin[at] as Cell;
    if (typeof first !== 'number' && first !== cells[at]) return first;
    return isKept(row, old, at) ? (earlierOld[at] as Cell) : cell;
  };
  return [op, cells, old.map(oldCell)];
}
