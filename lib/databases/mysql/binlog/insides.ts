import type ZongJi from '@vlasky/zongji';
import type { TableMapEvent } from '@vlasky/zongji';
import { ConfigError } from '../../../errors.ts';

// All that the relay needs of the driver's insides is here.

interface Packet {
  buffer: Buffer;
  offset: number;
  end: number;
  clone(): Packet;
}

/** What the driver has the connection run. It is given each packet that the server sends. */
type Command = new (
  ...args: never[]
) => { execute(packet: Packet | undefined, connection: unknown): boolean };

interface Insides {
  BinlogClass?: Command;
  _fetchTableInfo?(event: TableMapEvent, next: () => void): void;
}

/** A packet that starts otherwise is an error, or the end. */
const EVENT = 0;
/** Within a packet. */
const AT = { type: 5, length: 10 };
/** Begins each file, and ends with the kind of checksum that the file has, and room for one. */
const FORMAT_EVENT = 15;
const CHECKSUM_BYTES = 4;

/** Hands over each event as it is logged, less its checksum, in order with those that the driver emits. */
export function tapEvents(
  driver: ZongJi,
  take: (event: Buffer) => void,
  fail: (error: unknown) => void,
): void {
  const insides = driver as Insides;
  let isTapped = false;
  driver.on('ready', () => {
    const expected = driver.useChecksum ? CHECKSUM_BYTES : 0;
    let checksum = expected;
    if (!insides.BinlogClass) return;
    insides.BinlogClass = class extends insides.BinlogClass {
      override execute(packet: Packet | undefined, connection: unknown): boolean {
        isTapped = true;
        if (!packet || packet.buffer[packet.offset] !== EVENT || driver.stopped)
          return super.execute(packet, connection);
        const { buffer, offset, end } = packet;
        if (buffer[offset + AT.type] === FORMAT_EVENT)
          checksum = buffer[end - CHECKSUM_BYTES - 1] ? CHECKSUM_BYTES : 0;
        take(buffer.subarray(offset + 1, end - checksum));
        // The driver goes by today's binlog_checksum, which need not be the file's.
        return super.execute(
          checksum === expected ? packet : resized(packet, expected - checksum),
          connection,
        );
      }
    };
  });
  // Otherwise every row would be missed, and nobody told.
  driver.prependOnceListener('binlog', () => {
    if (!isTapped)
      fail(new ConfigError('The relay cannot read rows with this @vlasky/zongji. Install version 0.9.'));
  });
}

function resized(packet: Packet, by: number): Packet {
  const { offset, end } = packet;
  const buffer = Buffer.concat([packet.buffer.subarray(offset, end)], end - offset + by);
  buffer.writeUInt32LE(buffer.length - 1, AT.length);
  return Object.assign(packet.clone(), { buffer, offset: 0, end: buffer.length });
}

/** The driver asks the catalog about some tables, and would stop for good at one that has since been altered or dropped. */
export function keepFromCatalog(driver: ZongJi): void {
  (driver as Insides)._fetchTableInfo = ({ tableId, schemaName, tableName, columnCount }, next) => {
    const columnSchemas = Array.from({ length: columnCount }, () => ({}) as never);
    driver.tableMap[tableId] = { columnSchemas, parentSchema: schemaName, tableName };
    queueMicrotask(next);
  };
}

/** The labels of an ENUM or a SET, before the driver has decoded them. */
export function labelBytesOf(event: TableMapEvent, column: number): Buffer[] | undefined {
  return (event as { _enumSetValues?: Buffer[][] })._enumSetValues?.[column];
}
