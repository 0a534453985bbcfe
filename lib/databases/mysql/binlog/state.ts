import { ConfigError } from '../../../errors.ts';
import { errorNumber, SYNTAX_ERROR } from '../errors.ts';
import { type Session, TIMEOUT_MS } from '../session.ts';
import { textLiteral } from '../sql.ts';
import { type Point, pointOf } from './where.ts';

type Status = 'File' | 'Position' | 'Binlog_Do_DB' | 'Binlog_Ignore_DB';

/** MySQL 8.4 has only the second. */
const STATUS_STATEMENTS = ['show master status', 'show binary log status'];
const spellings = new WeakMap<Session, number>();

async function statusOf(session: Session): Promise<Record<Status, string>[]> {
  const nth = spellings.get(session) ?? 0;
  return session.ask<Status>(STATUS_STATEMENTS[nth] as string).catch((error: unknown) => {
    if (nth > 0 || errorNumber(error) !== SYNTAX_ERROR) throw error;
    spellings.set(session, 1);
    return statusOf(session);
  });
}

/** The end of what has been written. */
export async function logEnd(
  session: Session,
): Promise<Point & { name: string; skips(database: string): boolean }> {
  const [status] = await statusOf(session);
  if (!status) throw new ConfigError('The server keeps no binary log. Start it with --log-bin.');
  const { File: name, Position, Binlog_Do_DB: only, Binlog_Ignore_DB: ignored } = status;
  return {
    ...pointOf({ name, offset: Number(Position) }),
    name,
    skips: (database) => (only ? !only.split(',').includes(database) : ignored.split(',').includes(database)),
  };
}

/** Of MariaDB: the end of what can be read. Only a snapshot waits for the commits that are under way. */
export async function committedEnd(session: Session): Promise<Point & { name: string }> {
  await session.ask('start transaction with consistent snapshot');
  const status = await session.ask<'Variable_name' | 'Value'>("show session status like 'binlog_snapshot_%'");
  await session.ask('commit');
  const [name = '', offset] = ['file', 'position'].map(
    (part) => status.find((one) => one.Variable_name.endsWith(part))?.Value,
  );
  return { ...pointOf({ name, offset: Number(offset) }), name };
}

export async function serverIdOf(session: Session): Promise<string> {
  const [{ id = '' } = {}] = await session.ask<'id'>(
    `select ${session.isMariaDb ? '@@server_id' : '@@server_uuid'} as id`,
  );
  return id;
}

/** Those that a read would see now. */
export async function committedGtids(session: Session): Promise<string> {
  const end = session.isMariaDb ? await committedEnd(session) : undefined;
  const sql = end ? `binlog_gtid_pos(${textLiteral(end.name)}, ${end.offset})` : '@@global.gtid_executed';
  const [{ gtids = '' } = {}] = await session.ask<'gtids'>(`select ${sql} as gtids`, TIMEOUT_MS.long);
  return gtids.replace(/\s/g, '');
}

/** Of two MariaDB positions: whether the first has come as far as the second, in each of its domains. */
export function hasDomainsOf(position: string, other: string): boolean {
  const partsOf = (text: string): string[][] =>
    text
      .split(',')
      .filter(Boolean)
      .map((gtid) => gtid.trim().split('-'));
  const own = partsOf(position);
  return partsOf(other).every(([domain, , sequence = '']) =>
    own.some(([mine, , reached = '']) => mine === domain && BigInt(reached) >= BigInt(sequence)),
  );
}
