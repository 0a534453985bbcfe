import { type RelayedRows, relayFormat } from './relayed.ts';

export const MYSQL_RELAY_VERSION = 1;
/** Its sequence is the era, the number of the log's file, the transaction's offset in that, and a `MysqlPlace`. */
export const MYSQL_POSITION = 'mysql-relay';

export type MysqlTransaction = [era: number, file: number, offset: number, gtid: string, time: number];

/** How far into the transaction the row's event ends, and which of that event's rows it is. */
export type MysqlPlace = [bytes: number, nth: number];

/** Queues and dead letters hold these, so any other shape needs another version. A table's `schema` is its database. */
export interface MysqlMessage extends RelayedRows<MysqlTransaction, MysqlPlace> {
  tailraceMysql: typeof MYSQL_RELAY_VERSION;
}

export const mysqlRelay = relayFormat<MysqlMessage, MysqlTransaction, MysqlPlace>({
  name: 'mysql-relay',
  mark: 'tailraceMysql',
  version: MYSQL_RELAY_VERSION,
  originOf(_message, { schema }, [era, file, offset, transaction, time], [bytes, nth]) {
    const sequence = [era, file, offset, bytes, nth];
    if (!sequence.every(Number.isSafeInteger)) throw new TypeError('not a position');
    return { namespace: [schema], position: { kind: MYSQL_POSITION, sequence }, transaction, time };
  },
  unsent: 'MySQL logs every column only with binlog_row_image = FULL, in every session.',
});
