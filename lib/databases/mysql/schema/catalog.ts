import type { Session } from '../session.ts';
import { quoteTable, type TableName, textLiteral } from '../sql.ts';
import { type Token, tableAt, tokensOf } from '../tokens.ts';

export interface ForeignKey {
  columns: string[];
  table: TableName;
  to: string[];
  /** Those that change this table's rows, such as `ON DELETE CASCADE`. */
  actions: string[];
}

export interface Index {
  name: string;
  columns: string[];
  isUnique: boolean;
}

/** Undefined if there is none that the user can see. */
export async function tableFacts(
  session: Session,
  { schema, name }: TableName,
): Promise<Record<'name' | 'type' | 'estimate', string> | undefined> {
  const found = await session.ask<'name' | 'type' | 'estimate'>(
    `select table_name as name, table_type as type, table_rows as estimate from information_schema.tables
     where table_schema = ${textLiteral(schema)} and table_name = ${textLiteral(name)}`,
  );
  // The log spells it as the catalog does.
  return found.find((table) => table.name === name);
}

export async function indexesOf(session: Session, table: TableName): Promise<Index[]> {
  const indexes = new Map<string, Index>();
  for (const part of await session.ask<'Key_name' | 'Column_name' | 'Non_unique'>(
    `show index from ${quoteTable(table)}`,
  )) {
    const index = indexes.get(part.Key_name) ?? {
      name: part.Key_name,
      columns: [],
      isUnique: part.Non_unique === '0',
    };
    index.columns.push(part.Column_name);
    indexes.set(index.name, index);
  }
  return [...indexes.values()];
}

/** From the table's definition, since MariaDB's catalog hides constraints from a user who may only select. */
export async function foreignKeysOf(session: Session, table: TableName): Promise<ForeignKey[]> {
  const [definition] = await session.ask<'Create Table'>(`show create table ${quoteTable(table)}`);
  const lines = (definition?.['Create Table'] ?? '')
    .split('\n')
    .filter((line) => /^\s*CONSTRAINT /.test(line));
  return lines.map(tokensOf).flatMap((tokens) => {
    if (tokens[2]?.word !== 'foreign') return [];
    const target = tokens.findIndex(({ word }) => word === 'references') + 1;
    const words = tokens
      .map(({ word }) => word)
      .join(' ')
      .toUpperCase();
    return {
      columns: listAfter(tokens, 0),
      table: tableAt(tokens, target, table.schema) as TableName,
      to: listAfter(tokens, target),
      actions: [...(words.match(/ON (DELETE|UPDATE) (CASCADE|SET NULL)/g) ?? [])],
    };
  });
}

function listAfter(tokens: readonly Token[], from: number): string[] {
  const placeOf = (mark: string): number => tokens.findIndex(({ word }, at) => at > from && word === mark);
  return tokens
    .slice(placeOf('('), placeOf(')'))
    .filter(({ isName }) => isName)
    .map(({ text }) => text);
}
