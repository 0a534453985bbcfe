import type { RowSource } from '../../../config/row-source.ts';
import type { Schema } from '../../schema/schema.ts';
import type { SelectDialect } from '../../select/selection.ts';
import { pathsOf, type Tree } from '../../select/tree.ts';
import { outdated, unindexed } from '../../select/warnings.ts';
import type { Reader } from '../read/reader.ts';
import { rowSource } from '../read/rows.ts';
import { describeTables } from '../schema/describe.ts';
import { quote } from '../sql.ts';
import { mixedCollations } from './collations.ts';
import { keysAlong } from './keys.ts';
import { addMembers, nodeRelation } from './members.ts';

export function dialectOf(reader: Reader, schema: Schema): SelectDialect {
  return {
    rows: (tree) => selectedRows(reader, schema, tree),
    keys: (table, key, paths) => keysAlong(reader, schema, table, key, paths),
  };
}

function selectedRows(reader: Reader, schema: Schema, tree: Tree): RowSource {
  const source = rowSource(reader, {
    label: `${tree.table} for db.select`,
    relation: (session, key) => nodeRelation(session, schema, tree, key),
    finish: (session, rows, key) => addMembers(session, schema, tree, rows, key),
  });
  return {
    ...source,
    async inspect(usage) {
      const names = [tree, ...pathsOf(tree).flat()].map(({ table }) => table);
      const tables = await reader.run('describe its tables', { commits: [] }, (session) =>
        describeTables(session, names),
      );
      const stale = outdated(schema, tree, tables);
      if (stale.length > 0) return stale;
      return [
        ...((await source.inspect?.({ ...usage, columns: [] })) ?? []),
        ...(await reader.run('check its links', { commits: [] }, (session) =>
          mixedCollations(session, schema, tree),
        )),
        ...unindexed(
          tree,
          tables,
          ({ name }, columns) => `ALTER TABLE ${quote(name)} ADD INDEX (${columns.map(quote).join(', ')});`,
        ),
      ];
    },
  };
}
