import type { Sync } from '../../config/sync.ts';
import type { Handler } from '../../handlers/handler.ts';
import { type CommonRelayOptions, relayHandler } from '../../handlers/relay.ts';
import type { RelayResult } from '../relay/relay.ts';
import { connector } from './connector.ts';
import type { ServerOptions } from './options.ts';

export { type Database, type MongodbOptions, mongodb } from './database.ts';
export type { RelayResult };

export interface RelayHandlerOptions extends CommonRelayOptions {
  database?: ServerOptions;
}

/** For a schedule: relays the change stream until near its deadline, or leaves if another relay is doing so. */
export function createRelayHandler(sync: Sync, options: RelayHandlerOptions = {}): Handler<RelayResult> {
  return relayHandler(connector, sync, options);
}
