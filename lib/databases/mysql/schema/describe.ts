import type { ColumnDescription, TableDescription } from '../../schema/description.ts';
import type { Reference, Values } from '../../schema/schema.ts';
import { columnOf, type Form } from '../forms.ts';
import type { Session } from '../session.ts';
import { quoteTable } from '../sql.ts';
import { foreignKeysOf, indexesOf } from './catalog.ts';

/** `indexed` are the columns that lead an index. */
export type MysqlTable = TableDescription & { indexed: string[] };

const TYPES: Record<Form['name'], keyof Values> = {
  text: 'text',
  label: 'text',
  bits: 'text',
  time: 'text',
  integer: 'integer',
  decimal: 'decimal',
  float: 'float',
  double: 'float',
  date: 'date',
  datetime: 'timestamp',
  timestamp: 'timestamp',
  json: 'json',
  bytes: 'binary',
};

/** The tables of the URL's database, or those of them that are `wanted`, in an order that does not depend on the server. */
export async function describeTables(session: Session, wanted?: readonly string[]): Promise<MysqlTable[]> {
  const tables = await session.ask<'name'>(
    "select table_name as name from information_schema.tables where table_schema = database() and table_type = 'BASE TABLE'",
  );
  const names = tables.map(({ name }) => name).sort();
  const described: MysqlTable[] = [];
  for (const name of names)
    if (wanted?.includes(name) ?? true) described.push(await describeTable(session, name, names));
  return described;
}

async function describeTable(session: Session, name: string, all: readonly string[]): Promise<MysqlTable> {
  const table = { schema: session.database, name };
  const fields = await session.ask<'Field' | 'Type' | 'Null'>(`show columns from ${quoteTable(table)}`);
  const columns = fields.map((field) => describeColumn(field.Field, field.Type, field.Null === 'YES'));
  const indexes = await indexesOf(session, table);
  const references = (await foreignKeysOf(session, table))
    .filter((key) => key.table.schema === table.schema && all.includes(key.table.name))
    .map(
      (key): Reference => ({
        columns: key.columns,
        table: key.table.name,
        to: key.to,
        ...(columns.some((column) => column.isNullable && key.columns.includes(column.name)) && {
          nullable: true,
        }),
        ...(indexes.some(
          (index) => index.isUnique && index.columns.every((part) => key.columns.includes(part)),
        ) && { unique: true }),
      }),
    );
  return {
    name,
    columns,
    key: indexes.find((index) => index.name === 'PRIMARY')?.columns ?? [],
    references: references.sort((one, other) => (JSON.stringify(one) < JSON.stringify(other) ? -1 : 1)),
    indexed: indexes.flatMap((index) => index.columns.slice(0, 1)),
  };
}

function describeColumn(name: string, type: string, isNullable: boolean): ColumnDescription {
  const form = columnOf(name, type).form.name;
  const [, precision, scale] = /^decimal\((\d+),(\d+)/.exec(type) ?? [];
  const isWords = /^(var)?char|text/.test(type) && form === 'text' && type !== 'char(36)';
  return {
    name,
    type: type.startsWith('bigint') ? 'bigint' : TYPES[form],
    isList: false,
    isNullable,
    labels: type.startsWith('enum(') ? labelsOf(type) : undefined,
    holds: TYPES[form] === 'text' ? (isWords ? 'words' : 'code') : undefined,
    scale: Number(precision) <= 18 ? Number(scale) : undefined,
    ...(/^bigint.* unsigned/.test(type) && { isUnsigned: true }),
  };
}

function labelsOf(type: string): string[] {
  return [...type.matchAll(/'((?:[^']|'')*)'/g)].map(([, label = '']) =>
    label.replace(/''|\\\\/g, (pair) => pair.charAt(0)),
  );
}
