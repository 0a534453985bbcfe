import type { ClientBase } from 'pg';
import type { Sync } from '../../../config/sync.ts';
import { ConfigError, messageOf } from '../../../errors.ts';
import { noMembers } from '../../family.ts';
import { sqlState } from '../errors.ts';
import type { Survey } from '../family/survey.ts';
import { TIMEOUT_MS, timed } from '../server.ts';
import { quote } from '../sql.ts';
import { describeTable, type Table } from '../tables.ts';
import { needsOf, objectionTo, warningAbout } from './needs.ts';
import { claim, claimStatement } from './ownership.ts';

export interface Publication {
  /** Qualified and quoted. */
  tables: string[];
  /** It publishes inserts, updates and deletes, of every row. */
  complete: boolean;
  comment: string;
}

/**
 * The tables that the configuration names, and the `newcomers` of its families. Throws if a named one cannot be
 * published safely, or if there is nothing at all to publish.
 */
export async function tablesOf(
  client: ClientBase,
  sync: Sync,
  warn: (line: string) => void,
  { candidates, newcomers, refused }: Survey,
  isPublished = false,
): Promise<Table[]> {
  const tables = new Map<number, Table>();
  const objections: string[] = [];
  for (const need of needsOf(sync)) {
    const table = await describeTable(client, need.name);
    if (!table?.logged) {
      const what = table ? 'is a view, or a foreign or unlogged table' : 'is not a table of this database';
      warn(`${need.name} ${what}, so the relay sends no changes of it.`);
      continue;
    }
    tables.set(table.oid, table);
    const [objection, warning] = [objectionTo(table, need), warningAbout(table, need)];
    if (objection) objections.push(objection);
    else if (warning) warn(warning);
  }
  if (objections.length > 0) throw new ConfigError(objections.join(' '));
  for (const [pattern, matching] of candidates) if (matching.length === 0) warn(noMembers(pattern));
  for (const { described } of newcomers) tables.set(described.oid, described);
  // A family that has lost its last table may get another.
  if (tables.size > 0 || (isPublished && candidates.size > 0)) return [...tables.values()];
  if (refused[0]) throw new ConfigError(refused[0].reason);
  throw new ConfigError(
    "The database has none of the configuration's tables. Check the database URL, or qualify each type with its schema.",
  );
}

export async function findPublication(client: ClientBase, name: string): Promise<Publication | undefined> {
  // Row filters came with Postgres 15: reading them through JSON also works before that.
  const { rows } = await client.query<Publication>(
    `select array(select format('%I.%I', schemaname, tablename) from pg_publication_tables where pubname = $1) as tables,
       pubinsert and pubupdate and pubdelete and not exists (
         select from pg_publication_tables as listed where pubname = $1 and to_jsonb(listed) ->> 'rowfilter' is not null
       ) as complete,
       coalesce(obj_description(oid, 'pg_publication'), '') as comment
     from pg_publication where pubname = $1`,
    [name],
  );
  return rows[0];
}

interface Publishing {
  queueUrl: string;
  warn(line: string): void;
  /** Given the tables that are added. If it throws, they are not. */
  beforeCommit?(added: readonly Table[]): Promise<void>;
}

/** Creates the publication or adds to it, and returns the tables added. It never removes one. */
export function publish(
  client: ClientBase,
  name: string,
  tables: readonly Table[],
  { queueUrl, warn, beforeCommit }: Publishing,
): Promise<Table[]> {
  return whileLocked(client, name, async () => {
    const publication = await findPublication(client, name);
    if (publication && !publication.complete) {
      throw new ConfigError(
        `The publication ${name} leaves changes out. Let it publish inserts, updates and deletes, without a row filter.`,
      );
    }
    if (publication) await claim(client, name, publication.comment, queueUrl, warn);
    const missing = tables.filter(({ sql }) => !publication?.tables.includes(sql));
    if (missing.length === 0) return missing;
    await add(client, name, missing, publication !== undefined, queueUrl);
    await beforeCommit?.(missing);
    return missing;
  });
}

/** In a transaction, and while no other relay is changing the publication. */
export async function whileLocked<T>(client: ClientBase, name: string, work: () => Promise<T>): Promise<T> {
  await client.query('begin');
  try {
    await client.query('select pg_advisory_xact_lock(hashtext($1))', [`tailrace publication ${name}`]);
    const result = await work();
    await client.query('commit');
    return result;
  } catch (error) {
    await client.query('rollback').catch(() => {});
    throw error;
  }
}

async function add(
  client: ClientBase,
  name: string,
  tables: readonly Table[],
  exists: boolean,
  queueUrl: string,
): Promise<void> {
  const { rows } = await client.query(
    "select current_setting('server_version_num')::int >= 180000 as generates",
  );
  const options = `publish_via_partition_root = true${rows[0]?.generates ? ', publish_generated_columns = stored' : ''}`;
  const list = tables.map(({ sql }) => `ONLY ${sql}`).join(', ');
  const statement = exists
    ? `ALTER PUBLICATION ${quote(name)} SET (${options}); ALTER PUBLICATION ${quote(name)} ADD TABLE ${list};`
    : `CREATE PUBLICATION ${quote(name)} FOR TABLE ${list} WITH (${options}); ${claimStatement(name, queueUrl)}`;
  // It waits for any migration that has locked the tables.
  await client.query(timed(TIMEOUT_MS.long, statement)).catch((error: unknown) => {
    if (sqlState(error) !== '42501') throw error;
    throw new ConfigError(
      `This role may not publish the tables: ${messageOf(error)}. Have their owner run: ${statement}`,
    );
  });
  for (const table of tables) await proveWritable(client, table);
}

/** Postgres checks a delete against the publications as it plans it, so this asks without running one. */
async function proveWritable(client: ClientBase, { sql, parts }: Table): Promise<void> {
  await client
    .query(parts.map((part) => `explain delete from only ${part}`).join(';'))
    .catch((error: unknown) => {
      const detail = (error as { detail?: string }).detail ?? '';
      throw new ConfigError(
        `${sql} was not published, because it might then refuse the application's updates and deletes: ${messageOf(error)}. ${detail} Give it a replica identity that can be published, with ALTER TABLE ${sql} REPLICA IDENTITY USING INDEX.`,
      );
    });
}
