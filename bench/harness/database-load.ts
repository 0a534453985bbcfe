import { existsSync, readFileSync } from 'node:fs';
import type { Bench } from './bench.ts';
import type { Database } from './database.ts';
import { until } from './rounds.ts';

/** The server needs these to count statements. */
export const COUNTING = { shared_preload_libraries: 'pg_stat_statements' };

export interface DatabaseLoad {
  statements: number;
  /** Index entries, and rows of sequential scans. */
  rowsRead: number;
  /** Not a number, except on Linux. */
  cpuSeconds: number;
}

const TICKS_PER_SECOND = 100;

const TOTALS = `select
  (select coalesce(sum(calls), 0) from pg_stat_statements where query not like '%pg_stat_%')::float8 as statements,
  ((select sum(seq_tup_read) from pg_stat_user_tables) + (select sum(idx_tup_read) from pg_stat_user_indexes))::float8 as rows,
  split_part(pg_read_file('postmaster.pid'), E'\\n', 1) as server`;
const OTHERS = `select from pg_stat_activity
  where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid()`;

/** Of the server and of its connections that have ended. */
function cpuSecondsOf(pid: string): number {
  const file = `/proc/${pid}/stat`;
  if (!existsSync(file)) return Number.NaN;
  const ticks = readFileSync(file, 'utf8').split(') ')[1]?.split(' ').slice(11, 15) ?? [];
  return ticks.reduce((sum, one) => sum + Number(one), 0) / TICKS_PER_SECOND;
}

async function totals(bench: Bench, { client }: Database): Promise<DatabaseLoad> {
  // A connection's figures are complete only when it has ended.
  await until(bench, 'the other connections have ended', async () => !(await client.query(OTHERS)).rowCount);
  const [{ statements, rows, server }] = (await client.query(TOTALS)).rows;
  return { statements, rowsRead: rows, cpuSeconds: cpuSecondsOf(server) };
}

export async function databaseLoadOf(
  bench: Bench,
  database: Database,
  work: () => Promise<unknown>,
): Promise<DatabaseLoad> {
  await database.client.query('create extension if not exists pg_stat_statements');
  const before = await totals(bench, database);
  await work();
  const after = await totals(bench, database);
  return {
    statements: after.statements - before.statements,
    rowsRead: after.rowsRead - before.rowsRead,
    cpuSeconds: after.cpuSeconds - before.cpuSeconds,
  };
}
