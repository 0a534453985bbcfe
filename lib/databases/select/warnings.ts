import { type TableDescription, tableSchemaOf } from '../schema/description.ts';
import { changesSince } from '../schema/differences.ts';
import type { Schema } from '../schema/schema.ts';
import type { Hop } from './joins.ts';
import { requireTable } from './names.ts';
import { pathsOf, type Tree } from './tree.ts';

/** For each table that the `select` reads, how it differs from the schema. */
export function outdated(schema: Schema, tree: Tree, tables: readonly TableDescription[]): string[] {
  const read = new Set([tree, ...pathsOf(tree).flat()].map(({ table }) => table));
  return [...read].flatMap((name) => {
    const now = tables.find((table) => table.name === name);
    const changes = changesSince(requireTable(schema, name), now && tableSchemaOf(now));
    return changes.length > 0
      ? `The schema is out of date for "${name}": ${changes.join(', ')}. Run \`tailrace pull\`.`
      : [];
  });
}

/** A link is walked both ways: down to read a document, and up to find the documents of a changed row. */
export function unindexed<Table extends { name: string; indexed: readonly string[] }>(
  tree: Tree,
  tables: readonly Table[],
  createIndex: (table: Table, columns: readonly string[]) => string,
): string[] {
  const warnings = pathsOf(tree).flatMap((path) => {
    const [from, { table: to, here, there }] = [path.at(-2)?.table ?? tree.table, path.at(-1) as Hop];
    const ends = [
      { name: to, columns: there, cost: 'each document that is read' },
      { name: from, columns: here, cost: `each change to "${to}"` },
    ];
    return ends.flatMap(({ name, columns, cost }) => {
      const table = tables.find((one) => one.name === name);
      if (!table || columns.some((column) => table.indexed.includes(column))) return [];
      return `The link from "${from}" to "${to}" has no index, so ${cost} scans "${name}". Run: ${createIndex(table, columns)}`;
    });
  });
  return [...new Set(warnings)];
}
