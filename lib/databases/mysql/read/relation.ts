import type { FieldPacket } from 'mysql2';
import { ImpossibleKeys } from '../../../config/impossible-keys.ts';
import type { KeyPage } from '../../../config/key-scan.ts';
import type { Key } from '../../../config/row-source.ts';
import { TailraceError } from '../../../errors.ts';
import type { Row } from '../../../events/change.ts';
import { withNotes } from '../../../events/formats/notes.ts';
import { notesFor, parserFor, setColumn } from '../../../events/formats/postgres-text.ts';
import { type Column, columnOf, printed, sortable, zonelessAmong } from '../forms.ts';
import type { Session } from '../session.ts';
import { amongSql, beyondSql, quote, quoteTable, type TableName } from '../sql.ts';

/** A table or a subquery. Its columns are asked for at each read, because they can change under a warm worker. */
export interface Relation {
  sql: string;
  /** Names it in errors. */
  label: string;
  columns: Column[];
}

/** With its invisible columns, which the log has too. */
export async function tableRelation(session: Session, table: TableName): Promise<Relation> {
  const sql = quoteTable(table);
  const columns = await session.ask<'Field' | 'Type'>(`show columns from ${sql}`);
  return { sql, label: table.name, columns: columns.map(({ Field, Type }) => columnOf(Field, Type)) };
}

export async function queryRelation(session: Session, sql: string, label: string): Promise<Relation> {
  const { fields } = await session.select(`select * from ${sql} as source limit 0`);
  return { sql, label, columns: fields.map((field) => columnOf(field.name, typeOf(field))) };
}

/** By the protocol's number for each. The others are text or bytes. */
const TYPES: Record<number, string> = {
  0: 'decimal',
  1: 'int',
  2: 'int',
  3: 'int',
  4: 'float',
  5: 'double',
  7: 'timestamp',
  8: 'int',
  9: 'int',
  10: 'date',
  11: 'time',
  12: 'datetime',
  13: 'year',
  14: 'date',
  16: 'bit',
  245: 'json',
  246: 'decimal',
  255: 'geometry',
};
const BINARY_CHARSET = 63;
const ENUM_OR_SET = 256 | 2048;

function typeOf({ columnType = -1, columnLength, characterSet, flags }: FieldPacket): string {
  if (TYPES[columnType]) return `${TYPES[columnType]}(${columnLength})`;
  if (Number(flags) & ENUM_OR_SET) return 'enum';
  return characterSet === BINARY_CHARSET ? 'blob' : 'text';
}

/** Spelled exactly, as the log and the rows have them, though MySQL would take any case. */
export function columnsNamed({ columns, label }: Relation, names: readonly string[]): Column[] {
  return names.map((name) => {
    const column = columns.find((one) => one.name === name);
    if (column) return column;
    throw new TailraceError(
      `There is no column "${name}" in ${label}. Check the transformer's \`from\` and \`key\`. For db.select, run \`tailrace pull\`.`,
    );
  });
}

export function columnSql(alias: string, { name }: Pick<Column, 'name'>): string {
  return `${alias}.${quote(name)}`;
}

export function printedList(alias: string, columns: readonly Column[]): string[] {
  return columns.map((column) => printed(column, columnSql(alias, column)));
}

/** A select list with names of its own, since the driver refuses some, such as `__proto__`. */
export function numbered(items: readonly string[]): string {
  return items.map((sql, at) => `${sql} as c${at}`).join(', ');
}

/** Makes a row of the cells that `printedList` gives. */
export function rowReader(columns: readonly Column[]): (cells: readonly (Buffer | null)[]) => Row {
  const kinds = columns.map(({ form }) => form.kind);
  const parsers = kinds.map(parserFor);
  const notes = notesFor(
    columns.map(({ name }) => name),
    kinds,
    zonelessAmong(columns),
  );
  return (cells) => {
    const row: Row = {};
    columns.forEach(({ name, form }, at) => {
      const cell = cells[at];
      setColumn(row, name, cell ? parsers[at]?.(form.text(cell)) : null);
    });
    return withNotes(row, notes);
  };
}

/** Undefined if the columns cannot hold it. */
export function literalsOf(columns: readonly Column[], key: Key): string[] | undefined {
  const literals = columns.map(({ form }, at) => form.literal(key[at] ?? ''));
  return literals.every((literal) => literal !== undefined) ? literals : undefined;
}

/** An impossible key finds no row, or another's, which must not pass for a delete. */
function requireLiterals({ label }: Relation, columns: readonly Column[], keys: readonly Key[]): string[][] {
  const tuples = keys.map((key) => literalsOf(columns, key));
  if (tuples.every((tuple) => tuple !== undefined)) return tuples;
  throw new ImpossibleKeys(
    `The key is not a value of the key column of ${label}. Make the source spell it as a query does.`,
    keys.filter((_, at) => !tuples[at]),
  );
}

async function rowsWhere(
  session: Session,
  { sql }: Relation,
  columns: readonly Column[],
  clause: string,
): Promise<Row[]> {
  const { rows } = await session.select(
    `select ${numbered(printedList('source', columns))} from ${sql} as source where ${clause}`,
  );
  return rows.map(rowReader(columns));
}

export function rowsByKey(
  session: Session,
  relation: Relation,
  key: readonly string[],
  keys: readonly Key[],
): Promise<Row[]> {
  const columns = columnsNamed(relation, key);
  const among = amongSql(
    columns.map((column) => columnSql('source', column)),
    requireLiterals(relation, columns, keys),
  );
  return rowsWhere(session, relation, relation.columns, among);
}

/** One page in key order. */
export function pageOf(
  session: Session,
  relation: Relation,
  key: readonly string[],
  page: KeyPage,
  wanted = relation.columns,
): Promise<Row[]> {
  const columns = columnsNamed(relation, key);
  const sorted = columns.map((column) => sortable(column, columnSql('source', column)));
  const conditions = sorted.map((column) => `${column} is not null`);
  for (const side of ['after', 'until'] as const) {
    const [bound] = requireLiterals(relation, columns, page[side] ? [page[side]] : []);
    if (bound) conditions.push(beyondSql(sorted, bound, side));
  }
  const order = sorted.map((column) => (page.reversed ? `${column} desc` : column));
  return rowsWhere(
    session,
    relation,
    wanted,
    `${conditions.join(' and ')} order by ${order.join(', ')} limit ${Math.trunc(page.limit)}`,
  );
}
