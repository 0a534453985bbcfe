import { type KeyScan, keyScanOf, withKeyScan } from '../../../config/key-scan.ts';
import type { RowSource } from '../../../config/row-source.ts';
import type { Schema } from '../../schema/schema.ts';
import type { SelectDialect } from '../../select/selection.ts';
import type { Tree } from '../../select/tree.ts';
import { outdated, unindexed } from '../../select/warnings.ts';
import type { Reader } from '../read/reader.ts';
import { rowSource } from '../read/rows.ts';
import { describeTables } from '../schema/describe.ts';
import { quote } from '../sql.ts';
import { keysAlong } from './keys.ts';
import { tableSql } from './names.ts';
import { linkedColumnOf, selectSql } from './query.ts';
import { unpack } from './unpack.ts';

export function dialectOf(reader: Reader, schema: Schema): SelectDialect {
  return {
    rows: (tree) => selectedRows(reader, schema, tree),
    keys: (table, key, paths) => keysAlong(reader, schema, table, key, paths),
  };
}

function selectedRows(reader: Reader, schema: Schema, tree: Tree): RowSource {
  const column = linkedColumnOf(schema, tree);
  const keyedBy = (key: readonly string[]): RowSource =>
    rowSource(reader, selectSql(schema, tree, key), `${tree.table} for db.select`, (session, rows) =>
      unpack(session, tree, column, rows),
    );
  return {
    ...keyedBy([]),
    read: (key, ...rest) => keyedBy(key).read(key, ...rest),
    scan: withKeyScan(
      (key, ...rest) => keyedBy(key).scan(key, ...rest),
      (key, ...rest) => (keyScanOf(keyedBy(key)) as KeyScan)(key, ...rest),
    ),
    async inspect(usage) {
      const tables = await describeTables(reader);
      const stale = outdated(schema, tree, tables);
      // Whatever else is found would be the same fault again.
      if (stale.length > 0) return stale;
      const members = tree.members.map(({ name }) => name);
      const columns = usage.columns.filter((name) => !members.includes(name));
      return [
        ...((await keyedBy(usage.key).inspect?.({ ...usage, columns })) ?? []),
        ...unindexed(
          tree,
          tables,
          ({ name, isPartitioned }, linking) =>
            `CREATE INDEX ${isPartitioned ? '' : 'CONCURRENTLY '}ON ${tableSql(schema, name)} (${linking.map(quote).join(', ')});`,
        ),
      ];
    },
  };
}
