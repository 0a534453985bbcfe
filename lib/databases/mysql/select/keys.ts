import { textsOf } from '../../../config/links.ts';
import type { KeySource } from '../../../config/row-source.ts';
import type { Schema } from '../../schema/schema.ts';
import type { Hop } from '../../select/joins.ts';
import { keysFrom } from '../read/keys.ts';
import type { Reader } from '../read/reader.ts';
import { columnSql, columnsNamed, literalsOf, tableRelation } from '../read/relation.ts';
import { amongSql, quoteTable, tupleSlices } from '../sql.ts';
import { asJoined } from './collations.ts';
import { hopSql, tableIn } from './names.ts';

/** All the paths end at the same columns of one table. */
export function keysAlong(
  reader: Reader,
  schema: Schema,
  table: string,
  key: readonly string[],
  paths: readonly Hop[][],
): Pick<KeySource, 'find'> {
  const end = paths[0]?.at(-1) as Hop;
  const keyList = key.map((name) => columnSql('t0', { name })).join(', ');
  return {
    find: (values, page, options) =>
      reader.run(`find the rows of ${table} that are linked to ${end.table}`, options, async (session) => {
        const sqlOf = (name: string): string => quoteTable(tableIn(session, schema, name));
        const changed = columnsNamed(
          await tableRelation(session, tableIn(session, schema, end.table)),
          end.there,
        );
        // Each stops short of the changed table: the changed row may be gone, or be linked elsewhere by now.
        const found: string[] = [];
        for (const path of paths) {
          const last = path.at(-1) as Hop;
          const columns = await asJoined(session, schema, path.at(-2)?.table ?? table, last, changed);
          const tuples = values
            .map((value) => literalsOf(columns, textsOf(value, end.there)))
            .filter((tuple) => tuple !== undefined);
          const joins = path
            .slice(0, -1)
            .map(
              (hop, at) => `join ${sqlOf(hop.table)} as t${at + 1} on ${hopSql(`t${at}`, `t${at + 1}`, hop)}`,
            );
          const linking = last.here.map((name) => columnSql(`t${joins.length}`, { name }));
          const select = `select ${keyList} from ${sqlOf(table)} as t0 ${joins.join(' ')}`;
          for (const some of tupleSlices(tuples)) found.push(`${select} where ${amongSql(linking, some)}`);
        }
        return keysFrom(session, `(${found.join(' union all ')})`, page);
      }),
  };
}
