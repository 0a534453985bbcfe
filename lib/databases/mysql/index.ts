import type { Sync } from '../../config/sync.ts';
import type { Handler } from '../../handlers/handler.ts';
import { type CommonRelayOptions, relayHandler } from '../../handlers/relay.ts';
import type { RelayResult } from '../relay/relay.ts';
import type { ServerOptions } from './address.ts';
import { connector } from './connector.ts';

export type { Schema } from '../schema/schema.ts';
export { type Database, type MysqlOptions, mysql } from './database.ts';
export type { RelayResult };

export interface RelayHandlerOptions extends CommonRelayOptions {
  database?: ServerOptions;
}

/** For a schedule: relays the binary log until near its deadline, or leaves if another relay is doing so. */
export function createRelayHandler(sync: Sync, options: RelayHandlerOptions = {}): Handler<RelayResult> {
  return relayHandler(connector, sync, options);
}
