import { type RelayedRows, relayFormat } from './relayed.ts';

export const RELAY_VERSION = 1;
/** Its sequence is the LSN of the commit, then that of the change. */
export const RELAY_POSITION = 'postgres-relay';

export type RelayTransaction = [commitLsn: string, id: string, time: number];

/** Queues and dead letters hold these, so any other shape needs another version. LSNs are decimal text. */
export interface RelayMessage extends RelayedRows<RelayTransaction, string> {
  tailraceRelay: typeof RELAY_VERSION;
  database: string;
}

export const relay = relayFormat<RelayMessage, RelayTransaction, string>({
  name: 'relay',
  mark: 'tailraceRelay',
  version: RELAY_VERSION,
  originOf: ({ database }, { schema }, [commitLsn, transaction, time], lsn) => ({
    namespace: [database, schema],
    position: { kind: RELAY_POSITION, sequence: [integerOf(commitLsn), integerOf(lsn)] },
    transaction,
    time,
  }),
  unsent:
    'Postgres sends an unchanged large value only under REPLICA IDENTITY FULL, and a generated column only if it is stored, from version 18.',
});

function integerOf(text: string): number | bigint {
  return /^\d{1,15}$/.test(text) ? Number(text) : BigInt(text);
}
