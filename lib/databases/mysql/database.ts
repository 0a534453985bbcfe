import { isFamily } from '../../config/family.ts';
import type { KeySource, RowSource } from '../../config/row-source.ts';
import { ConfigError } from '../../errors.ts';
import { asDefaultDatabase } from '../default-database.ts';
import type { Schema } from '../schema/schema.ts';
import type { SelectOptions } from '../select/options.ts';
import { type Selecting, select } from '../select/selection.ts';
import type { ServerOptions } from './address.ts';
import { tablesSource } from './read/family.ts';
import { keySource } from './read/keys.ts';
import { createReader } from './read/reader.ts';
import { queryRows, rowSource, tableRows } from './read/rows.ts';
import { dialectOf } from './select/dialect.ts';
import { serverAt } from './server.ts';

export interface MysqlOptions<S extends Schema = Schema> extends ServerOptions {
  /** What `tailrace pull` wrote, for `select`. */
  schema?: S;
  /** The most connections that one process opens. Default 4. */
  connections?: number;
}

export interface Database {
  /** The rows of a table or a view: `orders`, or `sales.orders` in another database. Or of a family: `orders_*`. */
  table(name: string): RowSource;
  /** The rows of a `select` without parameters, which returns each key once. */
  query(sql: string): RowSource;
  /** For `follows`: a `select` of the key's columns, given the followed rows' `column` as the list of `in (?)`. */
  keys(sql: string, column: string): KeySource;
  /** Ends its connections. Idle ones do not keep a process alive, so this is seldom needed. */
  close(): Promise<void>;
}

/** Where transformers read their rows, in MySQL or MariaDB. It connects only when first used. */
export function mysql<const S extends Schema = Record<never, never>>(
  options: MysqlOptions<S> = {},
): Database & Selecting<S> {
  const { connections = 4, schema } = options;
  const isDefault = !('url' in options);
  const reader = createReader(serverAt(options), connections, isDefault);
  const database: Database & Selecting<S> = {
    table: (name) => (isFamily(name) ? tablesSource(reader, name) : rowSource(reader, tableRows(name))),
    query: (sql) => rowSource(reader, queryRows(sql)),
    keys: (sql, column) => keySource(reader, sql, column),
    select(table, selected) {
      if (schema) return select(dialectOf(reader, schema), schema, table, selected as SelectOptions) as never;
      throw new ConfigError(
        'db.select needs the schema. Run `tailrace pull`, and pass it: mysql({ schema }).',
      );
    },
    close: reader.close,
  };
  return isDefault ? asDefaultDatabase(database) : database;
}
