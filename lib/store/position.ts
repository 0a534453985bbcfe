/** Where a change stands in its source's log, or a message in its transport. */
export interface Position {
  /** Names the numbering, such as `debezium-postgres`. Positions of different kinds are never compared. */
  kind: string;
  /** Compared from left to right: integers of any width by value, text by its characters. */
  sequence: readonly (number | bigint | string)[];
  /** For a snapshot row that a change with a lower sequence can outrank: when it was read, in ms. */
  snapshotAt?: number;
  /** Outranks any row whose `snapshotAt` is before this, whatever its sequence. */
  outranksSnapshotsBefore?: number;
}

/** Where a change stands among all changes to its row. */
export interface Rank extends Position {
  epoch: number;
  /** The source deleted the row. */
  deleted?: boolean;
  /** The source's transaction id, so that a later reload can wait until it sees this change. */
  transaction?: string;
  /** Which of a family's tables the change is from. */
  table?: string;
}

export function comparable(a: Rank, b: Rank): boolean {
  return a.epoch !== b.epoch || a.kind === b.kind;
}

/** Positive if `a` outranks `b`, zero if they are the same change. Meaningful only if they are comparable. */
export function compareRanks(a: Rank, b: Rank): number {
  return (
    a.epoch - b.epoch ||
    compareValues(a.kind, b.kind) ||
    Number(followsSnapshot(a, b)) - Number(followsSnapshot(b, a)) ||
    compareSequences(a.sequence, b.sequence) ||
    Number(a.deleted ?? false) - Number(b.deleted ?? false)
  );
}

/** A transaction that was open when a snapshot began has a lower position than its rows, yet is newer. */
function followsSnapshot({ outranksSnapshotsBefore }: Rank, { snapshotAt }: Rank): boolean {
  return (
    snapshotAt !== undefined && outranksSnapshotsBefore !== undefined && snapshotAt < outranksSnapshotsBefore
  );
}

function compareSequences(a: Position['sequence'], b: Position['sequence']): number {
  for (let at = 0; at < Math.min(a.length, b.length); at++) {
    const order = compareValues(a[at] ?? 0, b[at] ?? 0);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function compareValues(a: number | bigint | string, b: number | bigint | string): number {
  if ((typeof a === 'string') !== (typeof b === 'string')) return typeof a === 'string' ? 1 : -1;
  return a < b ? -1 : a > b ? 1 : 0;
}
