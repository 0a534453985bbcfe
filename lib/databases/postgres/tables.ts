import type { ClientBase } from 'pg';
import { quoteTable } from './sql.ts';

export interface Table {
  oid: number;
  /** Qualified and quoted. */
  sql: string;
  /** False for a view, a foreign table and an unlogged table, whose changes are not in the log. */
  logged: boolean;
  columns: string[];
  /** The columns whose old values updates and deletes tell: of a partitioned table, in every partition. */
  identity: string[];
  /** The columns of each index that keeps all rows unique at every moment, which a deferrable one does not. The primary key is first. */
  unique: string[][];
  /** The table and its partitions, as SQL. */
  parts: string[];
  /** It is partitioned and has no primary key, so its next partition will have no replica identity. */
  keylessPartitions: boolean;
}

/** A deferrable primary key does not serve as a replica identity. */
const DESCRIBE = `
  with part as (
    select class.oid, relreplident, format('%I.%I', nspname, relname) as sql
    from pg_class as class join pg_namespace on pg_namespace.oid = relnamespace
    where class.oid = $1::regclass or class.oid in (select relid from pg_partition_tree($1::regclass) where isleaf)
  ), told as (
    select attname from part join pg_attribute on attrelid = part.oid and attnum > 0 and not attisdropped
    where relreplident = 'f' or exists (
      select from pg_index
      where indrelid = part.oid and indisvalid and indimmediate and attnum = any(indkey[:indnkeyatts - 1])
        and case relreplident when 'd' then indisprimary when 'i' then indisreplident end)
  )
  select oid, sql, relkind in ('r', 'p') and relpersistence = 'p' as logged,
    array(select attname::text from pg_attribute where attrelid = oid and attnum > 0 and not attisdropped) as columns,
    array(select attname::text from told group by 1 having count(*) = (select count(*) from part)) as identity,
    array(select sql from part) as parts,
    to_json(array(
      select to_json(array(select attname from pg_attribute where attrelid = indrelid and attnum = any(indkey[:indnkeyatts - 1])))
      from pg_index where indrelid = oid and indisunique and indisvalid and indimmediate and indpred is null and indexprs is null
      order by indisprimary desc, indexrelid
    )) as "unique",
    relkind = 'p' and not exists (
      select from pg_index where indrelid = oid and indisprimary and indimmediate) as "keylessPartitions"
  from pg_class join part using (oid) where oid = $1::regclass`;

/** A name may hold dots of its own, so where splitting it finds nothing, it is compared whole. */
const FIND = `
  select coalesce(to_regclass($1)::oid, (
    select class.oid from pg_class as class join pg_namespace on pg_namespace.oid = relnamespace
    where $2::text in (nspname || '.' || relname, current_database() || '.' || nspname || '.' || relname)
      or (relname::text = $2 and pg_table_is_visible(class.oid))
    limit 1
  )) as oid`;

/** Its OID. An unqualified name is looked up on the search path. */
export async function findTable(client: ClientBase, name: string): Promise<number | undefined> {
  const split = name.split('.').includes('') ? null : quoteTable(name);
  return (await client.query<{ oid: number | null }>(FIND, [split, name])).rows[0]?.oid ?? undefined;
}

export async function describeTable(client: ClientBase, name: string): Promise<Table | undefined> {
  const oid = await findTable(client, name);
  return oid === undefined ? undefined : describeOid(client, oid);
}

/** Undefined if it has been dropped. */
export async function describeOid(client: ClientBase, oid: number): Promise<Table | undefined> {
  return (await client.query<Table>(DESCRIBE, [oid])).rows[0];
}
