import type { ClientBase } from 'pg';
import { isFamily } from '../../../config/family.ts';
import type { Sync } from '../../../config/sync.ts';
import { candidatesOf } from '../family/candidates.ts';
import { surveyFamilies } from '../family/survey.ts';
import { needsOf, objectionTo } from '../replication/needs.ts';
import { lacksForStreaming } from '../replication/source.ts';
import { serverAt, withClient } from '../server.ts';
import { describeTable, type Table } from '../tables.ts';

export function lacks(sync: Sync): Promise<string[]> {
  return withClient(serverAt({}), 'be checked', async (client) => {
    // Their tables cannot even be looked up.
    const closed = await closedSchemas(
      client,
      needsOf(sync).map(({ name }) => name),
    );
    if (closed.length > 0) return [...(await lacksForStreaming(client)), ...closed];
    const tables: Table[] = [];
    const objections: string[] = [];
    for (const need of needsOf(sync)) {
      const table = await describeTable(client, need.name);
      if (!table?.logged) continue;
      tables.push(table);
      objections.push(objectionTo(table, need) ?? '');
    }
    const { newcomers, refused } = await surveyFamilies(client, sync, new Set());
    tables.push(...newcomers.map(({ described }) => described));
    if (tables.length === 0) {
      objections.push(
        refused[0]?.reason ??
          "It has none of the configuration's tables. Pass --database with the URL of your own, or --sql with a dump of it.",
      );
    }
    return [
      ...(await lacksForStreaming(client)),
      ...(await lacksForPublishing(client, tables)),
      ...objections.filter(Boolean),
    ];
  });
}

async function closedSchemas(client: ClientBase, tables: readonly string[]): Promise<string[]> {
  const { rows } = await client.query<{ schema: string; role: string }>(
    `select quote_ident(nspname) as schema, quote_ident(current_user) as role from pg_namespace
     where nspname = any($1) and not has_schema_privilege(oid, 'usage')`,
    [tables.flatMap((name) => name.split('.').at(-2) ?? [])],
  );
  return rows.map(
    ({ schema, role }) =>
      `The role ${role} may not use the schema ${schema}. Run: GRANT USAGE ON SCHEMA ${schema} TO ${role};`,
  );
}

interface Rights {
  role: string;
  database: string;
  creates: boolean;
  hasRoom: boolean;
  /** Of the tables that the role does not own. */
  owners: string[];
  unreadable: number[];
  /** Row-level security applies to the role on one of the tables. */
  isFiltered: boolean;
}

const RIGHTS = `
  select quote_ident(current_user) as role, quote_ident(current_database()) as database,
    has_database_privilege(current_database(), 'create') as creates,
    (select count(*) from pg_replication_slots) < current_setting('max_replication_slots')::int
      and (select count(*) from pg_stat_replication) < current_setting('max_wal_senders')::int as "hasRoom",
    array(select distinct relowner::regrole::text from pg_class where oid = any($1) and not pg_has_role(relowner, 'usage')) as owners,
    array(select oid from unnest($1::oid[]) as oid where not has_any_column_privilege(oid, 'select')) as unreadable,
    exists (select from unnest($1::oid[]) as oid where row_security_active(oid)) as "isFiltered"`;

async function lacksForPublishing(client: ClientBase, tables: readonly Table[]): Promise<string[]> {
  const { rows } = await client.query<Rights>(RIGHTS, [tables.map(({ oid }) => oid)]);
  const { role, database, creates, hasRoom, owners, unreadable, isFiltered } = rows[0] as Rights;
  const hidden = tables.filter(({ oid }) => unreadable.includes(oid)).map(({ sql }) => sql);
  return [
    !hasRoom &&
      'The server has no free replication slot or sender. Drop an unused slot, or raise max_replication_slots and max_wal_senders.',
    !creates &&
      `The role ${role} may not create a publication. Run: GRANT CREATE ON DATABASE ${database} TO ${role};`,
    owners.length > 0 &&
      `Only their owner may publish the tables. Connect as ${owners.join(' and ')}, or run: GRANT ${owners.join(', ')} TO ${role};`,
    hidden.length > 0 &&
      `The role ${role} may not read every table. Run: GRANT SELECT ON ${hidden.join(', ')} TO ${role};`,
    isFiltered &&
      `Row-level security would hide rows from the role ${role}. Run: ALTER ROLE ${role} BYPASSRLS;`,
  ].filter((lack) => lack !== false);
}

export function estimateRows(name: string): Promise<number | undefined> {
  return withClient(serverAt({}), `estimate the size of ${name}`, async (client) => {
    const tables = isFamily(name) ? await candidatesOf(client, name) : [await describeTable(client, name)];
    let total: number | undefined;
    for (const table of tables.filter((one) => one !== undefined)) {
      type Explained = { 'QUERY PLAN': [{ Plan: { 'Plan Rows': number } }] };
      const { rows } = await client.query<Explained>(`explain (format json) select from ${table.sql}`);
      total = (total ?? 0) + (rows[0]?.['QUERY PLAN'][0].Plan['Plan Rows'] ?? 0);
    }
    return total;
  });
}
