import { randomInt } from 'node:crypto';
import type ZongJi from '@vlasky/zongji';
import type { AnyBinlogEvent, ZongJiOptions } from '@vlasky/zongji';
import { ConfigError, TailraceError } from '../../../errors.ts';
import { endsWithin } from '../../../timeouts.ts';
import { withoutDriver } from '../../driver.ts';
import { errorNumber, LOG_UNREADABLE } from '../errors.ts';
import type { Server } from '../server.ts';
import { TIMEOUT_MS } from '../session.ts';
import { socketOf } from '../socket.ts';
import { keepFromCatalog, tapEvents } from './insides.ts';
import { type RowsEvent, rowsEventOf } from './rows-event.ts';

export type LogEvent = AnyBinlogEvent | RowsEvent;

/** A connection on which the server sends its log. */
export interface Dump {
  /** What the driver keeps of each table, by the table's id. */
  tables: ZongJi['tableMap'];
  bytesRead(): number;
  pause(): void;
  resume(): void;
  close(): void;
}

interface Listener {
  /** What it throws goes to `fail`. */
  take(event: LogEvent, dump: Dump): void;
  fail(error: unknown): void;
}

const ROWS_EVENTS = ['writerows', 'updaterows', 'deleterows'];
const HEARTBEAT_NS = 250_000_000;
/** The server drops a reader that pauses for longer, as this one does while the queue is slow. */
const PAUSE_SECONDS = 3_600;
/** The driver also delivers these events, and reports each kind only once. */
const UNDECODED = /TRANSACTION_PAYLOAD_EVENT|PARTIAL_UPDATE_ROWS_EVENT/;

export async function loadLogDriver(): Promise<typeof import('@vlasky/zongji')> {
  const driver = await import('@vlasky/zongji').catch(withoutDriver('@vlasky/zongji', "MySQL's relay"));
  // It knows events by the names of their classes, and would pass over every change.
  if (driver.default.name.includes('ZongJi')) return driver;
  throw new ConfigError(
    "The bundler has renamed the classes of @vlasky/zongji. Turn on its option to keep names, such as esbuild's keepNames.",
  );
}

export async function startDump(
  server: Server,
  options: ZongJiOptions,
  { take, fail }: Listener,
): Promise<Dump> {
  const { default: Driver } = await loadLogDriver();
  const driver = await server.connect(async (config) => new Driver(config));
  driver.on('error', (error) => UNDECODED.test(error.message) || fail(error));
  // The server ends an earlier reader that has the same id.
  driver.start({ ...options, excludeEvents: ROWS_EVENTS, serverId: randomInt(2 ** 31, 2 ** 32) });
  const { connection } = driver;
  if (!connection) throw new TailraceError("The relay's stored place is not one of this kind of server.");
  connection.query(
    `set @master_heartbeat_period = ${HEARTBEAT_NS}, @source_heartbeat_period = ${HEARTBEAT_NS}, net_write_timeout = ${PAUSE_SECONDS},
     @master_binlog_checksum = @@global.binlog_checksum, @source_binlog_checksum = @@global.binlog_checksum`,
    (error) => error && fail(error),
  );
  const dump: Dump = {
    tables: driver.tableMap,
    bytesRead: () => socketOf(connection).bytesRead,
    pause: () => connection.pause(),
    resume: () => connection.resume(),
    close() {
      driver.stop();
      socketOf(connection).destroy();
    },
  };
  function deliver(read: () => LogEvent | undefined): void {
    try {
      const event = read();
      if (event) take(event, dump);
    } catch (error) {
      fail(error);
    }
  }
  driver.on('binlog', (event) => deliver(() => event));
  const wantsRows = !options.includeEvents;
  tapEvents(driver, (bytes) => wantsRows && deliver(() => rowsEventOf(bytes)), fail);
  keepFromCatalog(driver);
  return dump;
}

/** The first event of one of these types. Undefined if the server cannot send its log from there. */
async function firstEvent(
  server: Server,
  from: ZongJiOptions,
  includeEvents: string[],
): Promise<AnyBinlogEvent | undefined> {
  let listener = {} as Listener;
  const first = new Promise<AnyBinlogEvent>((take, fail) => {
    listener = { take: (event) => take(event as AnyBinlogEvent), fail };
  });
  const dump = await startDump(server, { ...from, includeEvents }, listener);
  try {
    if (await endsWithin(TIMEOUT_MS.brief, first)) return await first;
    throw new Error('it did not send its log');
  } catch (error) {
    if (errorNumber(error) === LOG_UNREADABLE) return undefined;
    throw error;
  } finally {
    dump.close();
  }
}

export async function birthOf(server: Server, filename: string): Promise<number | undefined> {
  return (await firstEvent(server, { filename, position: 4 }, ['format']))?.timestamp;
}

/** MariaDB finds some faults only once it has begun to read. */
export async function canSendAfter(server: Server, gtidSet: string): Promise<boolean> {
  return (await firstEvent(server, { gtidSet }, ['mariadbgtid', 'heartbeat'])) !== undefined;
}
