import { escapeForQueue } from '../../aws/queue/limits.ts';
import {
  type Cell,
  type RelayOperation,
  type RelayTable,
  SAME,
  TOO_LARGE,
  UNSENT,
} from '../../events/formats/relayed.ts';
import type { EncodedChange } from '../connector.ts';

/** A change to a row of an SQL database, on its way into a message. */
export interface RelayedRow {
  table: RelayTable;
  /** The places of the columns that tell the table's rows apart. Empty if none do. */
  rowKey: readonly number[];
  /** The same object for all of a transaction's changes. */
  transaction: object;
  operation: RelayOperation;
}

/** A value that the new image leaves out has not changed. */
export function updateOf(before: readonly Cell[], sent: readonly Cell[]): RelayOperation {
  const after = sent.map((cell, at) => (cell === UNSENT ? (before[at] as Cell) : cell));
  return [
    'update',
    after,
    before.map((cell, at) => (typeof cell === 'string' && cell === after[at] ? SAME : cell)),
  ];
}

const headers = new WeakMap<RelayTable, EncodedChange['header']>();

export function encodeChange({ table, operation }: RelayedRow, maxBytes: number): EncodedChange {
  let header = headers.get(table);
  if (!header) {
    header = { bytes: Buffer.byteLength(encode(table)) };
    headers.set(table, header);
  }
  return { text: encodeWithin(operation, maxBytes - header.bytes), header };
}

/** `RelayedRows` after the members of `head`, put together as text since its changes are text already. */
export function rowsMessage<Change extends RelayedRow>(
  head: object,
  changes: readonly Change[],
  encoded: readonly EncodedChange[],
  placeAsJson: (change: Change) => string,
): string {
  const tables: RelayTable[] = [];
  const transactions: object[] = [];
  const entries = changes.map(
    (change, at) =>
      `[${placeIn(tables, change.table)},${placeIn(transactions, change.transaction)},${placeAsJson(change)},${encoded[at]?.text.slice(1)}`,
  );
  const start = encode({ ...head, tables, transactions });
  // Joined into one piece. The AWS SDK reads each character, which is slower in a text made with `+`.
  return [start.slice(0, -1), ',"changes":[', entries.join(','), ']}'].join('');
}

function placeIn<T>(list: T[], item: T): number {
  const at = list.lastIndexOf(item);
  return at < 0 ? list.push(item) - 1 : at;
}

function encode(value: unknown): string {
  return escapeForQueue(JSON.stringify(value));
}

/** Leaves out the largest values until the rest fits, so the key and followed columns stay. */
function encodeWithin(operation: RelayOperation, limit: number): string {
  const text = encode(operation);
  // No UTF-16 unit takes more than three bytes.
  if (text.length * 3 <= limit) return text;
  let excess = Buffer.byteLength(text) - limit;
  if (excess <= 0 || operation[0] === 'reject') return text;
  const [op, ...originals] = operation;
  const images = originals.map((image): Cell[] => [...(image ?? [])]);
  const values = images.flatMap((image) =>
    image.map((cell, at) => ({ image, at, bytes: Buffer.byteLength(encode(cell)) })),
  );
  // Of two equally large, the old one goes first.
  for (const { image, at, bytes } of values.reverse().sort((a, b) => b.bytes - a.bytes)) {
    if (excess <= 0) break;
    image[at] = TOO_LARGE;
    excess -= bytes - 1;
  }
  return encode([op, ...images]);
}
