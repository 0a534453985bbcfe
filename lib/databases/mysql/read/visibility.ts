import { backOff } from '../../../backoff.ts';
import type { ReadOptions } from '../../../config/row-source.ts';
import { TailraceError } from '../../../errors.ts';
import { MYSQL_POSITION } from '../../../events/formats/mysql-relay.ts';
import { committedEnd, hasDomainsOf, logEnd } from '../binlog/state.ts';
import { isBefore, type Point } from '../binlog/where.ts';
import { isDenied } from '../errors.ts';
import type { Session } from '../session.ts';

// A commit is in the log before it can be read, even on the primary. But a ledger also remembers commits from a log
// that has been reset, or from a former server, and those never come: only a replica waits for what it does not know.

interface Logged extends Point {
  gtid: string;
}

const MYSQL_GTID = /^[\da-f-]{36}(:\w+)?:\d+$/;
const MARIADB_GTID = /^\d+-\d+-\d+$/;

/** About half a second in all: enough for a healthy replica, and far cheaper than a redelivery. */
const LOOKS = 4;

/** Resolves once every later transaction on this connection sees the commits. */
export async function untilSeen(session: Session, { commits, signal }: ReadOptions): Promise<void> {
  const [spelling, sees] = session.isMariaDb ? [MARIADB_GTID, mariaDbSees] : [MYSQL_GTID, mysqlSees];
  const logged = new Map<string, Logged>();
  for (const { position, transaction: gtid = '' } of commits) {
    if (!spelling.test(gtid)) continue;
    const [, file = 0, offset = 0] = position?.kind === MYSQL_POSITION ? position.sequence : [];
    logged.set(`${gtid} ${file} ${offset}`, { gtid, file: Number(file), offset: Number(offset) });
  }
  for (let look = 1; logged.size > 0 && !(await sees(session, [...logged.values()])); look++) {
    if (await backOff(look, { signal, attempts: LOOKS })) continue;
    throw new TailraceError(
      "MySQL cannot see this change's commit yet: the replica is behind, or the commit waits for a semi-synchronous one. If it lasts, check replication, or read from the primary. On a replica that has become the primary, run RESET REPLICA ALL, and turn read_only off.",
    );
  }
}

async function mysqlSees(session: Session, commits: readonly Logged[]): Promise<boolean> {
  const [state] = await session.ask<'missing' | 'uuid'>(
    `select gtid_subtract('${commits.map(({ gtid }) => gtid).join(',')}', @@global.gtid_executed) as missing, @@server_uuid as uuid`,
  );
  const { missing = '', uuid = '' } = state ?? {};
  if (missing === '') return true;
  if (missing.split(/,\s*/).some((set) => !set.startsWith(uuid)) && (await isReplica(session))) return false;
  // A GTID is owned from when it is logged until it is committed.
  const [{ owned = '' } = {}] = await session.ask<'owned'>('select @@global.gtid_owned as owned');
  const [{ rest } = { rest: '' }] = await session.ask<'rest'>(
    `select gtid_subset('${missing}', gtid_subtract('${missing}', '${owned.replace(/#\d+/g, '')}')) as rest`,
  );
  return rest === '1';
}

async function mariaDbSees(session: Session, commits: readonly Logged[]): Promise<boolean> {
  const [{ id = '', applied = '', logs = '' } = {}] = await session.ask<'id' | 'applied' | 'logs'>(
    'select @@server_id as id, @@gtid_slave_pos as applied, @@log_bin as logs',
  );
  const isOwn = ({ gtid }: Logged): boolean => gtid.split('-')[1] === id;
  const open = commits.filter((commit) => isOwn(commit) || !hasDomainsOf(applied, commit.gtid));
  if (!open.every(isOwn) && (await isReplica(session))) return false;
  if (open.length === 0 || logs === '0') return true;
  const committed = await committedEnd(session);
  const later = open.filter((commit) => !isBefore(commit, committed));
  if (later.length === 0) return true;
  const end = await logEnd(session);
  return later.every((commit) => !isBefore(commit, end));
}

async function isReplica(session: Session): Promise<boolean> {
  const [{ fixed } = { fixed: '' }] = await session.ask<'fixed'>('select @@read_only as fixed');
  if (fixed !== '0' && fixed !== 'OFF') return true;
  try {
    return (
      (await session.ask(session.isMariaDb ? 'show all replicas status' : 'show replica status')).length > 0
    );
  } catch (error) {
    if (!isDenied(error)) throw error;
    throw new TailraceError(
      `MySQL does not have this change's commit, and this user may not ask whether it is a replica that is behind. Grant it ${session.isMariaDb ? 'REPLICA MONITOR' : 'REPLICATION CLIENT'}.`,
    );
  }
}
