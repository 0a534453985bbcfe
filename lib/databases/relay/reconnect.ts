import { backOff } from '../../backoff.ts';
import type { Sync } from '../../config/sync.ts';
import { ConfigError, messageOf } from '../../errors.ts';
import type { Connector } from '../connector.ts';
import type { Sent } from './pump.ts';
import { type RelayOptions, type RelayResult, runRelay } from './relay.ts';

/** `runRelay` with no schedule behind it: once it has worked, it rides out outages of the database and the queue. */
export async function keepRelaying(
  connector: Connector,
  sync: Sync,
  options: RelayOptions,
): Promise<RelayResult> {
  const { signal, warn } = options;
  /** Over all connections. Absent until one has streamed. */
  let total: Sent | undefined;
  for (let attempt = 1; ; attempt++) {
    const before = total ?? { changes: 0, messages: 0 };
    const onProgress = ({ changes, messages }: Sent): void => {
      total = { changes: before.changes + changes, messages: before.messages + messages };
      options.onProgress?.(total);
    };
    try {
      const result = await runRelay(connector, sync, { ...options, onProgress });
      // After a lost connection, the relay that has the slot may be the server's memory of this one.
      if (!result.busy || !total || signal.aborted) return { ...result, ...total };
    } catch (error) {
      if (!total || signal.aborted || error instanceof ConfigError) throw error;
      warn(`${messageOf(error)} Trying again.`);
    }
    await backOff(attempt, { signal, attempts: Number.POSITIVE_INFINITY });
  }
}
