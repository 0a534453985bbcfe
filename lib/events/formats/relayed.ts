import { Rejection } from '../../errors.ts';
import { isObject } from '../../json/object.ts';
import type { Change, Format, Gaps, Row, SourceEvent } from '../change.ts';
import { type Notes, withNotes } from './notes.ts';
import { notesFor, type Parser, parserFor, setColumn, type ValueKind } from './postgres-text.ts';

// What the messages of the relays for SQL databases have in common.

/** The database did not send the value. */
export const UNSENT = 0;
/** The relay left the value out, so that the row fits in a message. */
export const TOO_LARGE = 1;
/** In an old image: the same as in the new one. */
export const SAME = 2;

/** A column's value as Postgres would print it, or why it is missing. */
export type Cell = string | null | typeof UNSENT | typeof TOO_LARGE | typeof SAME;

export interface RelayTable {
  schema: string;
  name: string;
  columns: string[];
  kinds: ValueKind[];
  /** The columns whose times name no zone, if any. Older relays do not send this, and older workers ignore it. */
  zoneless?: string[];
}

export type RelayOperation =
  | [op: 'insert' | 'delete', row: Cell[]]
  | [op: 'update', row: Cell[], old?: Cell[]]
  | [op: 'reject', reason: string];

/** A worker knows a truncate by this text, so it is part of the format. */
export const TRUNCATED: RelayOperation = [
  'reject',
  'The table was truncated, which names no rows. Run `tailrace verify --repair` to remove their documents.',
];

export interface RelayedRows<Transaction, Place> {
  tables: RelayTable[];
  transactions: Transaction[];
  changes: [table: number, transaction: number, place: Place, ...RelayOperation][];
}

type Origin = Required<Pick<Change, 'namespace' | 'position' | 'transaction' | 'time'>>;

interface Dialect<Message, Transaction, Place> {
  name: string;
  /** The member that holds the version. */
  mark: string;
  version: number;
  originOf(message: Message, table: RelayTable, transaction: Transaction, place: Place): Origin;
  /** Why the database leaves a value out, as a sentence. */
  unsent: string;
}

export function relayFormat<Message extends RelayedRows<Transaction, Place>, Transaction, Place>(
  dialect: Dialect<Message, Transaction, Place>,
): Format {
  const { name, mark, version } = dialect;
  return {
    name,
    recognises: (body) => isObject(body) && typeof body[mark] === 'number',
    decode(body) {
      const written = (body as Row)[mark];
      if (written !== version) {
        throw new Rejection(
          `The relay wrote version ${written} of its format, and this worker reads version ${version}. Upgrade Tailrace, then redrive the message.`,
        );
      }
      try {
        return eventsOf(body as Message, dialect);
      } catch {
        throw new Rejection(
          'The message is not as the relay writes it. Check what else sends to this queue.',
        );
      }
    },
  };
}

function eventsOf<Message extends RelayedRows<Transaction, Place>, Transaction, Place>(
  message: Message,
  { originOf, unsent }: Dialect<Message, Transaction, Place>,
): SourceEvent[] {
  const { tables, transactions, changes } = message;
  const parsers = tables.map((table) => table.kinds.map(parserFor));
  const notes = tables.map(({ columns, kinds, zoneless }) => notesFor(columns, kinds, zoneless));
  return changes.map(([tableAt, transactionAt, place, ...operation]) => {
    const table = tables[tableAt] as RelayTable;
    const { name: type, columns } = table;
    const { namespace, position, transaction, time } = originOf(
      message,
      table,
      transactions[transactionAt] as Transaction,
      place,
    );
    if (operation[0] === 'reject') {
      const [op, reason] = operation;
      return { op, type, namespace, reason, ...(reason === TRUNCATED[1] && { position, emptied: true }) };
    }

    const [op, cells, oldCells] = operation;
    if (op !== 'insert' && op !== 'update' && op !== 'delete') throw new TypeError('unknown operation');
    const row = withNotes(rowOf(columns, parsers[tableAt] as Parser[], cells, {}), notes[tableAt] as Notes);
    const change: Change = { op: 'upsert', type, namespace, position, transaction, time, row };
    if (op === 'delete') change.op = 'delete';
    else if (cells.includes(UNSENT) || cells.includes(TOO_LARGE))
      change.gaps = gapsOf(columns, cells, unsent);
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

function gapsOf(columns: string[], cells: Cell[], unsent: string): Gaps {
  return {
    columns: columns.filter((_, at) => typeof cells[at] === 'number'),
    remedy: cells.includes(TOO_LARGE)
      ? 'The row is too large for a message, so only a query can read all of it.'
      : unsent,
  };
}
