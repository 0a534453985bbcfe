import { withKeyScan } from '../../../config/key-scan.ts';
import type { RowSource } from '../../../config/row-source.ts';
import type { Row } from '../../../events/change.ts';
import { inspect } from '../inspect/inspect.ts';
import type { Session } from '../session.ts';
import { quoteTable, type TableName, tableNamed } from '../sql.ts';
import { subquery } from '../tokens.ts';
import type { Reader } from './reader.ts';
import { columnsNamed, pageOf, queryRelation, type Relation, rowsByKey, tableRelation } from './relation.ts';

export interface Readable {
  label: string;
  /** A user's own, for `plan` to look at. */
  query?: string;
  relation(session: Session, key: readonly string[]): Promise<Relation>;
  /** Adds to the rows, in the same transaction. */
  finish?(session: Session, rows: Row[], key: readonly string[]): Promise<void>;
}

export function tableRows(table: string | TableName): Readable {
  return {
    label: typeof table === 'string' ? table : `${table.schema}.${table.name}`,
    relation: (session) =>
      tableRelation(session, typeof table === 'string' ? tableNamed(table, session.database) : table),
  };
}

export function queryRows(query: string): Readable {
  const [label, sql] = ['the rows of db.query', subquery(query)];
  return { label, query, relation: (session) => queryRelation(session, sql, label) };
}

export function rowSource(reader: Reader, readable: Readable): RowSource {
  const { label, relation, finish } = readable;
  const whole =
    (key: readonly string[], read: (session: Session, from: Relation) => Promise<Row[]>) =>
    async (session: Session) => {
      const rows = await read(session, await relation(session, key));
      await finish?.(session, rows, key);
      return rows;
    };
  return {
    read: (key, keys, options) =>
      reader.run(
        `read ${label}`,
        options,
        whole(key, (session, from) => rowsByKey(session, from, key, keys)),
      ),
    scan: withKeyScan(
      (key, { after, limit }, options) =>
        reader.run(
          `scan ${label}`,
          options,
          whole(key, (session, from) => pageOf(session, from, key, { after, limit })),
        ),
      (key, page, options) =>
        reader.run(`scan ${label}`, options, async (session) => {
          const from = await relation(session, key);
          return pageOf(session, from, key, page, columnsNamed(from, key));
        }),
    ),
    revealsOldValue: (table, column) => revealsOldValue(reader, table, column),
    inspect: (usage) => inspect(reader, readable, usage),
    close: reader.close,
  };
}

/** A minimal old image holds only the primary key. */
export function revealsOldValue(reader: Reader, table: string, column: string): Promise<boolean> {
  return reader.run(`look up ${table}`, { commits: [] }, async (session) => {
    const [setting] = await session.ask<'image'>('select @@global.binlog_row_image as image');
    if (setting?.image.startsWith('FULL')) return true;
    const sql = quoteTable(tableNamed(table, session.database));
    const columns = await session.ask<'Field' | 'Key' | 'Type'>(`show columns from ${sql}`);
    const found = columns.find(({ Field }) => Field === column);
    return (
      !!found && (found.Key === 'PRI' || (setting?.image === 'NOBLOB' && !/blob|text|json/.test(found.Type)))
    );
  });
}
