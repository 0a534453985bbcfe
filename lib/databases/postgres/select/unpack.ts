import type { Row } from '../../../events/change.ts';
import { type Notes, withNotes } from '../../../events/formats/notes.ts';
import { type Parser, parserFor, setColumn } from '../../../events/formats/postgres-text.ts';
import type { Member, Tree } from '../../select/tree.ts';
import { type ColumnType, notesOf } from '../kinds.ts';
import type { Session } from '../read/session.ts';
import { linkedColumns } from './query.ts';

type Parsers = Map<Member, { cells: Parser[]; notes: Notes }>;

/** Replaces the column that query.ts packs the linked rows into with the members themselves. */
export async function unpack(session: Session, tree: Tree, column: string, rows: Row[]): Promise<Row[]> {
  const [types] = (rows[0]?.[column] ?? []) as [string[]?];
  if (!types) return rows;
  const byMember = new Map<Member, ColumnType[]>();
  for (const [at, [member]] of linkedColumns(tree).entries())
    byMember.set(member, [...(byMember.get(member) ?? []), await session.typeOf(Number(types[at]))]);
  const parsers: Parsers = new Map();
  for (const [member, own] of byMember)
    parsers.set(member, {
      cells: own.map(({ kind }) => parserFor(kind)),
      notes: notesOf(member.columns, own),
    });
  for (const row of rows) {
    const packed = (row[column] as unknown[]).slice(1);
    delete row[column];
    setMembers(row, tree, packed, parsers);
  }
  return rows;
}

function setMembers(row: Row, { members }: Tree, packed: readonly unknown[], parsers: Parsers): void {
  members.forEach((member, at) => {
    const value = packed[at] as unknown[] | null;
    const read = (cells: unknown): Row => rowOf(member, cells as unknown[], parsers);
    setColumn(row, member.name, value && (member.isList ? value.map(read) : read(value)));
  });
}

function rowOf(member: Member, cells: readonly unknown[], parsers: Parsers): Row {
  const row: Row = {};
  const own = parsers.get(member);
  member.columns.forEach((column, at) => {
    const cell = cells[at] as string | null;
    setColumn(row, column, cell === null ? null : own?.cells[at]?.(cell));
  });
  setMembers(row, member, cells.slice(member.columns.length), parsers);
  return own ? withNotes(row, own.notes) : row;
}
