import { isFamily } from '../../config/family.ts';
import type { KeySource, RowSource } from '../../config/row-source.ts';
import { ConfigError } from '../../errors.ts';
import { asDefaultDatabase } from '../default-database.ts';
import type { Schema } from '../schema/schema.ts';
import type { SelectOptions } from '../select/options.ts';
import { type Selecting, select } from '../select/selection.ts';
import { tablesSource } from './family/source.ts';
import { keySource } from './read/keys.ts';
import { createReader } from './read/reader.ts';
import { rowSource } from './read/rows.ts';
import { dialectOf } from './select/dialect.ts';
import { type ServerOptions, serverAt } from './server.ts';
import { quoteTable, subquery } from './sql.ts';

export interface PostgresOptions<S extends Schema = Schema> extends ServerOptions {
  /** What `tailrace pull` wrote, for `select`. */
  schema?: S;
  /** The most connections that one process opens. Default 4. */
  connections?: number;
}

export interface Database {
  /** The rows of a table or a view, named as it is spelled: `orders` or `sales.orders`. Or of a family: `orders_*`. */
  table(name: string): RowSource;
  /** The rows of a `select` without parameters, which returns each key once. */
  query(sql: string): RowSource;
  /** For `follows`: a `select` of the key's columns, given the followed rows' `column` as the array `$1`. */
  keys(sql: string, column: string): KeySource;
  /** Ends its connections. Idle ones do not keep a process alive, so this is seldom needed. */
  close(): Promise<void>;
}

/** Where transformers read their rows. It connects, and reads its variable, only when first used. */
export function postgres<const S extends Schema = Record<never, never>>({
  connections = 4,
  schema,
  ...options
}: PostgresOptions<S> = {}): Database & Selecting<S> {
  const reader = createReader(serverAt(options), connections);
  const database: Database & Selecting<S> = {
    table: (name) =>
      isFamily(name) ? tablesSource(reader, name) : rowSource(reader, quoteTable(name), name),
    query: (sql) => rowSource(reader, subquery(sql), 'the rows of db.query'),
    keys(sql, column) {
      if (/\$1\b/.test(sql) && column) return keySource(reader, sql, column);
      throw new ConfigError(
        "db.keys needs a query that uses $1, and the followed table's column to fill it from: db.keys('select id from orders where customer_id = any($1)', 'id').",
      );
    },
    select(table, selected) {
      if (!schema)
        throw new ConfigError(
          'db.select needs the schema. Run `tailrace pull`, and pass it: postgres({ schema }).',
        );
      return select(dialectOf(reader, schema), schema, table, selected as SelectOptions) as never;
    },
    close: reader.close,
  };
  return 'url' in options ? database : asDefaultDatabase(database);
}
