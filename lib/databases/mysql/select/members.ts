import { keyText } from '../../../config/ids.ts';
import { Rejection } from '../../../errors.ts';
import type { Row } from '../../../events/change.ts';
import { setColumn } from '../../../events/formats/postgres-text.ts';
import type { Schema } from '../../schema/schema.ts';
import type { Hop } from '../../select/joins.ts';
import { requireTable } from '../../select/names.ts';
import type { Member, Tree } from '../../select/tree.ts';
import { type Column, printed } from '../forms.ts';
import {
  columnSql,
  columnsNamed,
  literalsOf,
  numbered,
  printedList,
  type Relation,
  rowReader,
  tableRelation,
} from '../read/relation.ts';
import type { Session } from '../session.ts';
import { amongSql, quote, quoteTable, tupleSlices } from '../sql.ts';
import { hopSql, tableIn } from './names.ts';

// Each member is read for all the rows above it at once. The server makes the join, since only it knows which
// values a collation takes for equal, and names each row's parent by its anchor.

/** The columns by which the rows of a node are found again. */
function anchorOf(schema: Schema, { table }: Tree, member: Member): readonly string[] {
  const { key } = requireTable(schema, table);
  return key.length > 0 ? key : (member.hops[0] as Hop).here;
}

/** A node's table, with only the columns that are selected, or that are needed to go on from it. */
export async function nodeRelation(
  session: Session,
  schema: Schema,
  node: Tree,
  key: readonly string[],
): Promise<Relation> {
  const relation = await tableRelation(session, tableIn(session, schema, node.table));
  const anchors = node.members.flatMap((member) => anchorOf(schema, node, member));
  return {
    ...relation,
    columns: columnsNamed(relation, [...new Set([...key, ...node.columns, ...anchors])]),
  };
}

/** Gives the rows of a node their members, and takes away the columns that only led to those. */
export async function addMembers(
  session: Session,
  schema: Schema,
  node: Tree,
  rows: readonly Row[],
  key: readonly string[],
): Promise<void> {
  if (rows.length === 0 || node.members.length === 0) return;
  const parent = await nodeRelation(session, schema, node, key);
  const values: unknown[][] = [];
  for (const member of node.members) {
    const anchor = columnsNamed(parent, anchorOf(schema, node, member));
    const linked = await readMember(session, schema, member, parent, anchor, rows);
    values.push(rows.map((row) => memberValue(member, linked.get(nameOf(anchor, row)) ?? [])));
  }
  const spare = parent.columns.filter(({ name }) => !key.includes(name) && !node.columns.includes(name));
  for (const [nth, row] of rows.entries()) {
    for (const { name } of spare) delete row[name];
    for (const [at, { name }] of node.members.entries()) setColumn(row, name, values[at]?.[nth]);
  }
}

function nameOf(anchor: readonly Column[], row: Row): string {
  return JSON.stringify(anchor.map(({ name }) => (row[name] === null ? null : keyText(row[name]))));
}

function memberValue({ isList, name }: Member, rows: Row[]): unknown {
  if (isList) return rows;
  if (rows.length < 2) return rows[0] ?? null;
  throw new Rejection(
    `with.${name} links to one row, and several match. Add \`many: true\`, or correct the rows.`,
  );
}

/** By the name of each parent. */
async function readMember(
  session: Session,
  schema: Schema,
  member: Member,
  parent: Relation,
  anchor: readonly Column[],
  parents: readonly Row[],
): Promise<Map<string, Row[]>> {
  const keys = [...new Set(parents.map((row) => nameOf(anchor, row)))].map((name): (string | null)[] =>
    JSON.parse(name),
  );
  const tuples = keys
    .map((key) => (key.includes(null) ? undefined : literalsOf(anchor, key as string[])))
    .filter((tuple) => tuple !== undefined);
  const own = await nodeRelation(session, schema, member, []);
  const [readAnchor, readRow] = [rowReader(anchor), rowReader(own.columns)];
  const linked = new Map<string, Row[]>();
  for (const some of tupleSlices(tuples)) {
    const { rows } = await session.select(memberSql(session, schema, member, { parent, own }, anchor, some));
    const found = new Map<string, Row[]>();
    for (const cells of rows) {
      const [name, row] = [nameOf(anchor, readAnchor(cells)), readRow(cells.slice(anchor.length))];
      if (!found.get(name)?.push(row)) found.set(name, [row]);
    }
    // Two slices find the same parent if their anchors differ only in case. Each has all its rows.
    for (const [name, group] of found) linked.set(name, group);
  }
  await addMembers(session, schema, member, [...linked.values()].flat(), []);
  return linked;
}

function memberSql(
  session: Session,
  schema: Schema,
  member: Member,
  { parent, own }: Record<'parent' | 'own', Relation>,
  anchor: readonly Column[],
  tuples: readonly string[][],
): string {
  const [first, second] = member.hops as [Hop, Hop?];
  const last = second ?? first;
  const anchors = anchor.map((column) => columnSql('parent', column));
  const junction = second
    ? `join ${quoteTable(tableIn(session, schema, first.table))} as junction on ${hopSql('parent', 'junction', first)}`
    : '';
  // A row that the junction table lists twice is still one row. The bytes keep apart anchors that differ only in case.
  const links = `select distinct ${[
    ...anchors.map((sql, at) => `${sql} as a${at}, cast(${sql} as binary) as b${at}`),
    ...last.here.map((name, at) => `${second ? 'junction' : 'parent'}.${quote(name)} as h${at}`),
  ].join(', ')} from ${parent.sql} as parent ${junction} where ${amongSql(anchors, tuples)}`;
  const sorts = member.order.map(([name, direction]) => `${columnSql('linked', { name })} ${direction}`);
  // Without a key, only its content gives a row the same place at every read.
  if (requireTable(schema, member.table).key.length === 0)
    sorts.push(...own.columns.map((column) => `cast(${columnSql('linked', column)} as binary)`));
  const order = sorts.length > 0 ? `order by ${sorts.join(', ')}` : '';
  const cells = [
    ...anchor.map((column, at) => printed(column, `link.a${at}`)),
    ...printedList('linked', own.columns),
  ];
  const list = numbered(cells);
  const from = `from (${links}) as link join ${own.sql} as linked on ${hopSql('link', 'linked', { ...last, here: last.here.map((_, at) => `h${at}`) })}`;
  if (!member.limit) return `select ${list} ${from} ${order}`;
  const nth = `row_number() over (partition by ${anchor.map((_, at) => `link.b${at}`).join(', ')} ${order}) as nth`;
  return `select * from (select ${list}, ${nth} ${from}) as numbered where nth <= ${member.limit} order by nth`;
}
