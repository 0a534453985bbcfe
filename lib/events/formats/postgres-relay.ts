import { Rejection } from '../../errors.ts';
import { isObject } from '../../json/object.ts';
import type { Change, Format, Gaps, Row, SourceEvent } from '../change.ts';
import { type Notes, withNotes } from './notes.ts';
import { notesFor, type Parser, parserFor, setColumn, type ValueKind } from './postgres-text.ts';

export const RELAY_VERSION = 1;
/** Its sequence is the LSN of the commit, then that of the change. */
export const RELAY_POSITION = 'postgres-relay';

/** Postgres did not send the value. */
export const UNSENT = 0;
/** The relay left the value out, so that the row fits in a message. */
export const TOO_LARGE = 1;
/** In an old image: the same as in the new one. */
export const SAME = 2;

/** A column's value as Postgres prints it, or why it is missing. */
export type Cell = string | null | typeof UNSENT | typeof TOO_LARGE | typeof SAME;

export interface RelayTable {
  schema: string;
  name: string;
  columns: string[];
  kinds: ValueKind[];
  /** The columns of type `timestamp`, if any. Older relays do not send this, and older workers ignore it. */
  zoneless?: string[];
}

export type RelayTransaction = [commitLsn: string, id: string, time: number];

export type RelayOperation =
  | [op: 'insert' | 'delete', row: Cell[]]
  | [op: 'update', row: Cell[], old?: Cell[]]
  | [op: 'reject', reason: string];

/** A worker knows a truncate by this text, so it is part of the format. */
export const TRUNCATED: RelayOperation = [
  'reject',
  'The table was truncated, which names no rows. Run `tailrace verify --repair` to remove their documents.',
];

/** Queues and dead letters hold these, so any other shape needs another version. LSNs are decimal text. */
export interface RelayMessage {
  tailraceRelay: typeof RELAY_VERSION;
  database: string;
  tables: RelayTable[];
  transactions: RelayTransaction[];
  changes: [table: number, transaction: number, lsn: string, ...RelayOperation][];
}

export const relay: Format = {
  name: 'relay',
  recognises: (body) => isObject(body) && typeof body.tailraceRelay === 'number',
  decode(body) {
    const message = body as RelayMessage;
    if (message.tailraceRelay !== RELAY_VERSION) {
      throw new Rejection(
        `The relay wrote version ${message.tailraceRelay} of its format, and this worker reads version ${RELAY_VERSION}. Upgrade Tailrace, then redrive the message.`,
      );
    }
    try {
      return eventsOf(message);
    } catch {
      throw new Rejection('The message is not as the relay writes it. Check what else sends to this queue.');
    }
  },
};

function eventsOf({ database, tables, transactions, changes }: RelayMessage): SourceEvent[] {
  const parsers = tables.map((table) => table.kinds.map(parserFor));
  const notes = tables.map(({ columns, kinds, zoneless }) => notesFor(columns, kinds, zoneless));
  return changes.map(([tableAt, transactionAt, lsn, ...operation]) => {
    const { schema, name: type, columns } = tables[tableAt] as RelayTable;
    const [commitLsn, transaction, time] = transactions[transactionAt] as RelayTransaction;
    const namespace = [database, schema];
    const position = { kind: RELAY_POSITION, sequence: [integerOf(commitLsn), integerOf(lsn)] };
    if (operation[0] === 'reject') {
      const [op, reason] = operation;
      return { op, type, namespace, reason, ...(reason === TRUNCATED[1] && { position, emptied: true }) };
    }

    const [op, cells, oldCells] = operation;
    if (op !== 'insert' && op !== 'update' && op !== 'delete') throw new TypeError('unknown operation');
    const row = withNotes(rowOf(columns, parsers[tableAt] as Parser[], cells, {}), notes[tableAt] as Notes);
    const change: Change = { op: 'upsert', type, namespace, position, transaction, time, row };
    if (op === 'delete') change.op = 'delete';
    else if (cells.includes(UNSENT) || cells.includes(TOO_LARGE)) change.gaps = gapsOf(columns, cells);
    if (op === 'insert') change.inserted = true;
    if (oldCells) change.old = rowOf(columns, parsers[tableAt] as Parser[], oldCells, row);
    if (op === 'update') change.oldIsAll = true;
    if (oldCells) change.keeps = (column) => isKept(cells, oldCells, columns.indexOf(column));
    return change;
  });
}

/** Whether an update leaves a cell as it was. It goes by the text, since parsing makes some different texts equal. */
export function isKept(row: readonly Cell[], old: readonly Cell[], at: number): boolean {
  return row[at] === null ? old[at] === null : typeof row[at] === 'string' && old[at] === SAME;
}

function integerOf(text: string): number | bigint {
  return /^\d{1,15}$/.test(text) ? Number(text) : BigInt(text);
}

function rowOf(columns: string[], parsers: Parser[], cells: Cell[], newImage: Row): Row {
  const row: Row = {};
  columns.forEach((column, at) => {
    const cell = cells[at];
    if (typeof cell === 'string') setColumn(row, column, (parsers[at] as Parser)(cell));
    else if (cell === null) setColumn(row, column, null);
    else if (cell === SAME) setColumn(row, column, newImage[column]);
  });
  return row;
}

function gapsOf(columns: string[], cells: Cell[]): Gaps {
  return {
    columns: columns.filter((_, at) => typeof cells[at] === 'number'),
    remedy: cells.includes(TOO_LARGE)
      ? 'The row is too large for a message, so only a query can read all of it.'
      : 'Postgres sends an unchanged large value only under REPLICA IDENTITY FULL, and a generated column only if it is stored, from version 18.',
  };
}
