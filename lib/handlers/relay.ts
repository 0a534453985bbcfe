import { requireQueueUrl } from '../aws/queue/urls.ts';
import type { Sync } from '../config/sync.ts';
import type { Connector } from '../databases/connector.ts';
import { type RelayResult, runRelay } from '../databases/relay/relay.ts';
import { createHandler, type Handler, type HandlerOptions } from './handler.ts';

/** The engine's options matter only where the relay keeps its place in the control index. */
export interface CommonRelayOptions extends Omit<HandlerOptions, 'deadLetterQueueUrl'> {
  /** How to reach the database. Each database adds options of its own. */
  database?: { url?: string };
  /** The name under which the database keeps the relay's place. Defaults to `TAILRACE_SLOT`, then to `tailrace` and the prefix. */
  slot?: string;
}

/** What each database's `createRelayHandler` is. It is given the connector, so that a bundle holds only one driver. */
export function relayHandler(
  connector: Connector,
  sync: Sync,
  options: CommonRelayOptions,
): Handler<RelayResult> {
  const { database, slot, prefix } = options;
  return createHandler(
    'relay',
    options,
    async (_event, { cluster, log, metrics, signal, lastCall, queueUrl }) => {
      const result = await runRelay(connector, sync, {
        ...database,
        slot,
        prefix,
        cluster,
        queueUrl: requireQueueUrl(queueUrl ?? ''),
        signal,
        lastCall,
        warn: (line) => log.warn(line),
        onSlot: ({ retainedBytes }) => metrics.add('SlotLag', retainedBytes),
        onLag: (ms) => metrics.add('RelayLag', Math.round(ms / 1000)),
        onSlotRecreated: () => metrics.add('SlotRecreated', 1),
      });
      if (result.busy) log.debug(result, 'Another relay has the slot.');
      else log.info(result, 'Relayed.');
      return result;
    },
  );
}
