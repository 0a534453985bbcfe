import { isFamily } from '../../../config/family.ts';
import type { Sync } from '../../../config/sync.ts';
import { tablesIn } from '../../relay/interest.ts';
import { birthOf } from '../binlog/dump.ts';
import { logEnd } from '../binlog/state.ts';
import { isDenied } from '../errors.ts';
import { tableFacts } from '../schema/catalog.ts';
import type { Server } from '../server.ts';
import type { Session } from '../session.ts';
import { tableNamed } from '../sql.ts';

interface Setting {
  name: string;
  value: string;
  /** Without it, the relay cannot run at all. The others only make it slow or loud. */
  isVital?: boolean;
  how?: string;
}

/** One that a server lacks does not apply to it. */
const SETTINGS: readonly Setting[] = [
  {
    name: 'log_bin',
    value: 'ON',
    isVital: true,
    how: 'Start the server with --log-bin. On RDS, turn automated backups on.',
  },
  { name: 'binlog_format', value: 'ROW', isVital: true },
  { name: 'binlog_row_metadata', value: 'FULL', isVital: true },
  {
    name: 'gtid_mode',
    value: 'ON',
    isVital: true,
    how: 'Start the server with --gtid-mode=ON --enforce-gtid-consistency=ON, or set both in its parameter group.',
  },
  { name: 'binlog_transaction_compression', value: 'OFF', isVital: true },
  { name: 'binlog_row_value_options', value: '', isVital: true },
  { name: 'binlog_row_image', value: 'FULL' },
];

/** The settings that the relay needs and the server lacks, each with its fix. */
export async function lackedSettings(session: Session, { vitalOnly = false } = {}): Promise<string[]> {
  const variables = await session.ask<'Variable_name' | 'Value'>(
    `show global variables where variable_name in (${SETTINGS.map(({ name }) => `'${name}'`).join(', ')})`,
  );
  const settingOf = (name: string): string | undefined =>
    variables.find((one) => one.Variable_name === name)?.Value;
  if (settingOf('binlog_row_metadata') === undefined)
    return ['The relay needs MySQL 8.0.22, MariaDB 10.5, or later. Upgrade the server.'];
  return SETTINGS.flatMap(({ name, value: needed, isVital, how }) => {
    const value = settingOf(name) ?? needed;
    if (value === needed || (vitalOnly && !isVital)) return [];
    const statement = `Run SET GLOBAL ${name} = '${needed}'; and keep it so in the server's configuration or parameter group.`;
    return `The relay needs ${name} = '${needed}', and the server has '${value}'. ${how ?? statement}`;
  });
}

/** Settings and grants. The grants are tried, since they may come through roles. */
export async function lackedByServer(server: Server, session: Session): Promise<string[]> {
  const settings = await lackedSettings(session);
  if (settings.some((line) => line.includes('log_bin'))) return settings;
  try {
    const { name, skips } = await logEnd(session);
    await birthOf(server, name);
    return skips(session.database) ? [...settings, filteredOut(session.database)] : settings;
  } catch (error) {
    if (!isDenied(error)) throw error;
    return [...settings, await grantAdvice(session)];
  }
}

export function filteredOut(database: string): string {
  return `The server leaves the database ${database} out of its binary log. Correct its binlog-do-db or binlog-ignore-db.`;
}

export async function grantAdvice(session: Session): Promise<string> {
  const [{ account = '' } = {}] = await session.ask<'account'>('select current_user() as account');
  const privileges = session.isMariaDb ? 'BINLOG MONITOR, REPLICA MONITOR' : 'REPLICATION CLIENT';
  return `The relay may not read the binary log. Run: GRANT REPLICATION SLAVE, ${privileges} ON *.* TO '${account.replace(/@(?=[^@]*$)/, "'@'")}';`;
}

/** Why a table's changes would not come, if so. */
export async function whyUnlogged(session: Session, name: string): Promise<string[]> {
  const type = (await tableFacts(session, tableNamed(name, session.database)))?.type;
  if (type === 'BASE TABLE') return [];
  if (type === undefined)
    return [
      `There is no table "${name}" that this user may read. Spell it as the catalog does, or grant SELECT on it.`,
    ];
  return [
    type === 'SYSTEM VERSIONED'
      ? `"${name}" is system-versioned, and the binary log does not tell its rows from their history. Drop its versioning, or leave it out.`
      : `"${name}" is a view, which has no changes of its own. Name the transformer after a table, and give it the view in \`from\`.`,
  ];
}

export async function lackedTables(session: Session, sync: Sync): Promise<string[]> {
  const lacks: string[] = [];
  for (const name of tablesIn(sync)) {
    if (!isFamily(name) && !sync.reconcile?.except.includes(name))
      lacks.push(...(await whyUnlogged(session, name)));
  }
  return lacks;
}
