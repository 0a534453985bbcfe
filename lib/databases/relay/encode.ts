import { escapeForQueue } from '../../aws/queue/limits.ts';
import {
  type Cell,
  type RelayOperation,
  type RelayTable,
  SAME,
  TOO_LARGE,
  UNSENT,
} from '../../events/formats/relayed.ts';

/** A change to a row of an SQL database, on its way into a message. */
export interface RelayedRow {
  table: RelayTable;
  /** The places of the columns that tell the table's rows apart. Empty if none do. */
  rowKey: readonly number[];
  /** The same object for all of a transaction's changes. */
  transaction: object;
  operation: RelayOperation;
}

/** Takes over both images. A value that the new one leaves out has not changed. */
export function updateOf(before: Cell[], after: Cell[]): RelayOperation {
  for (let at = 0; at < after.length; at++) {
    const old = before[at] as Cell;
    if (after[at] === UNSENT) after[at] = old;
    if (typeof old === 'string' && old === after[at]) before[at] = SAME;
  }
  return ['update', after, before];
}

/** `RelayedRows` after the members of `head`. */
export function rowsMessage<Change extends RelayedRow>(
  head: object,
  changes: readonly Change[],
  placeOf: (change: Change) => unknown,
): string {
  const tables: RelayTable[] = [];
  const transactions: object[] = [];
  const entries = changes.map((change) => {
    const table = placeIn(tables, change.table);
    const transaction = placeIn(transactions, change.transaction);
    const { operation } = change;
    // Spreading costs a tenth of the relay's time.
    return operation.length === 3
      ? [table, transaction, placeOf(change), operation[0], operation[1], operation[2]]
      : [table, transaction, placeOf(change), operation[0], operation[1]];
  });
  return encode({ ...head, tables, transactions, changes: entries });
}

function placeIn<T>(list: T[], item: T): number {
  if (list.at(-1) === item) return list.length - 1;
  const at = list.indexOf(item);
  return at < 0 ? list.push(item) - 1 : at;
}

/** A value as it stands in a message. */
export function encode(value: unknown): string {
  return escapeForQueue(JSON.stringify(value));
}

export const bytesOf = (value: unknown): number => Buffer.byteLength(encode(value));

/** Leaves out the largest values until the rest fits, so the key and followed columns stay. */
export function shrinkRow<Change extends RelayedRow>(change: Change, bytesTooMany: number): Change {
  const { operation } = change;
  if (operation[0] === 'reject') return change;
  let excess = bytesTooMany;
  const [op, ...originals] = operation;
  const images = originals.map((image): Cell[] => [...(image ?? [])]);
  const values = images.flatMap((image) => image.map((cell, at) => ({ image, at, bytes: bytesOf(cell) })));
  // Of two equally large, the old one goes first.
  for (const { image, at, bytes } of values.reverse().sort((a, b) => b.bytes - a.bytes)) {
    if (excess <= 0) break;
    image[at] = TOO_LARGE;
    excess -= bytes - 1;
  }
  return { ...change, operation: [op, ...images] };
}
