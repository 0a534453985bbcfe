import type { ClientBase } from 'pg';
import { matcherOf } from '../../../config/family.ts';
import type { Candidate } from '../../family.ts';

export interface FamilyTable extends Candidate {
  oid: number;
  /** Qualified and quoted. */
  sql: string;
  columns: string[];
  isPartitioned: boolean;
  /** The tables of which it is a partition, like `sql`. */
  ancestors: string[];
  /** Its owner and this role, quoted, if the role does not own it. */
  foreign: { owner: string; role: string } | null;
}

interface Listed extends Omit<FamilyTable, 'member'> {
  database: string;
  schema: string;
  name: string;
  isVisible: boolean;
  isLogged: boolean;
  hasIdentity: boolean;
}

const LIST = `
  select class.oid, current_database() as database, nspname as schema, relname as name,
    format('%I.%I', nspname, relname) as sql, pg_table_is_visible(class.oid) as "isVisible",
    relkind = 'p' as "isPartitioned", relpersistence = 'p' as "isLogged",
    relreplident = 'f' or exists (
      select from pg_index where indrelid = class.oid and indisvalid and indimmediate
        and case relreplident when 'd' then indisprimary when 'i' then indisreplident end) as "hasIdentity",
    array(select attname::text from pg_attribute where attrelid = class.oid and attnum > 0 and not attisdropped) as columns,
    case when not pg_has_role(relowner, 'usage') then
      json_build_object('owner', relowner::regrole::text, 'role', quote_ident(current_user)) end as foreign,
    array(select (pg_identify_object('pg_class'::regclass, relid, 0)).identity
      from pg_partition_ancestors(class.oid) where relid <> class.oid) as ancestors
  from pg_class as class join pg_namespace on pg_namespace.oid = relnamespace
  where relkind in ('r', 'p') and relname like any($1) and nspname !~ '^pg_' and nspname <> 'information_schema'
  order by class.oid`;

/** The tables that match. Without a schema in the pattern, those on the search path. */
export async function candidatesOf(client: ClientBase, pattern: string): Promise<FamilyTable[]> {
  const likes = [pattern, pattern.split('.').at(-1) ?? ''].map((name) =>
    name.replace(/[\\%_]/g, '\\$&').replaceAll('*', '%'),
  );
  const matches = matcherOf(pattern);
  const matching = (await client.query<Listed>(LIST, [likes])).rows.filter(
    ({ database, schema, name, isVisible }) => {
      const qualifiers = matches(name, [database, schema]);
      return qualifiers === 0 ? isVisible : qualifiers !== undefined;
    },
  );
  const names = new Set(matching.map(({ sql }) => sql));
  // A partition's rows and changes come under the name of its table.
  return matching.filter(({ ancestors }) => !ancestors.some((sql) => names.has(sql))).map(tableOf);
}

function tableOf({ schema, name, isLogged, hasIdentity, ...table }: Listed): FamilyTable {
  const unfit = !isLogged
    ? 'is unlogged'
    : hasIdentity
      ? undefined
      : 'has no primary key or other replica identity';
  return { ...table, member: { $schema: schema, $table: name }, unfit };
}

/** To select its rows from. A table that inherits from it has changes of its own, and may be a member too. */
export function relationOf({ sql, isPartitioned }: FamilyTable): string {
  return isPartitioned ? sql : `only ${sql}`;
}
