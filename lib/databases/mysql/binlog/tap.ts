import type ZongJi from '@vlasky/zongji';
import { ConfigError } from '../../../errors.ts';

// All that the relay needs of the driver's insides is here.

interface Packet {
  buffer: Buffer;
  offset: number;
  end: number;
}

/** What the driver has the connection run. It is given each packet that the server sends. */
type Command = new (
  ...args: never[]
) => { execute(packet: Packet | undefined, connection: unknown): boolean };

/** A packet that starts otherwise is an error, or the end. */
const EVENT = 0;
const CHECKSUM_BYTES = 4;

/** Hands over each event as it is logged, less its checksum, in order with those that the driver emits. */
export function tapEvents(
  driver: ZongJi,
  take: (event: Buffer) => void,
  fail: (error: unknown) => void,
): void {
  const insides = driver as { BinlogClass?: Command };
  let isTapped = false;
  driver.on('ready', () => {
    if (!insides.BinlogClass) return;
    insides.BinlogClass = class extends insides.BinlogClass {
      override execute(packet: Packet | undefined, connection: unknown): boolean {
        isTapped = true;
        if (packet && packet.buffer[packet.offset] === EVENT && !driver.stopped)
          take(
            packet.buffer.subarray(packet.offset + 1, packet.end - (driver.useChecksum ? CHECKSUM_BYTES : 0)),
          );
        return super.execute(packet, connection);
      }
    };
  });
  // Otherwise every row would be missed, and nobody told.
  driver.prependOnceListener('binlog', () => {
    if (!isTapped)
      fail(new ConfigError('The relay cannot read rows with this @vlasky/zongji. Install version 0.9.'));
  });
}
