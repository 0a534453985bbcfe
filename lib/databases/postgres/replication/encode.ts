import { RELAY_VERSION, type RelayTransaction } from '../../../events/formats/postgres-relay.ts';
import { type RelayedRow, rowsMessage } from '../../relay/encode.ts';

export interface Relayed extends RelayedRow {
  transaction: RelayTransaction;
  lsn: bigint;
}

/** A `RelayMessage`. */
export function messageOf(database: string, changes: readonly Relayed[]): string {
  return rowsMessage({ tailraceRelay: RELAY_VERSION, database }, changes, ({ lsn }) => String(lsn));
}
