import type { Connection, FieldPacket } from 'mysql2/promise';
import { errorNumber, OUT_OF_SORT_MEMORY } from './errors.ts';
import { hangUp } from './socket.ts';

/** How long an answer may take: to a look at the catalog, and to what reads rows. */
export const TIMEOUT_MS = { brief: 20_000, long: 3_600_000 };

export interface Session {
  isMariaDb: boolean;
  /** The one that the URL names. */
  database: string;
  /** Whether the server takes the names of tables in any case. */
  foldsNames: boolean;
  /** For the catalog and the server's state. Every value is text, and a null is empty. */
  ask<Name extends string>(sql: string, timeoutMs?: number): Promise<Record<Name, string>[]>;
  /** For rows, as the server prints them. */
  select(sql: string, timeoutMs?: number): Promise<{ rows: (Buffer | null)[][]; fields: FieldPacket[] }>;
}

/** These pad text, or refuse a stored date such as `0000-00-00` as a key. */
const UNWANTED_MODES = 'PAD_CHAR_TO_FULL_LENGTH|NO_ZERO_DATE|NO_ZERO_IN_DATE|TRADITIONAL';

/** Whatever the server's defaults, rows are read whole, and printed as the log has them. */
const SETTINGS = `set time_zone = '+00:00', names utf8mb4, sql_select_limit = 18446744073709551615, autocommit = 1,
  sql_auto_is_null = 0, sql_quote_show_create = 1, sql_mode = regexp_replace(@@sql_mode, '${UNWANTED_MODES}', '')`;

/** Tried in turn. The last holds any row that the server's default `max_allowed_packet` lets in. */
const SORT_BUFFERS_MB = [4, 32, 256];

export async function openSession(connection: Connection): Promise<Session> {
  /** The driver's own timer would keep the process alive after a hang-up. */
  function within<T>(ms: number, answer: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        reject(new Error('it did not answer in time'));
        hangUp(connection);
      }, ms).unref();
      answer.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  async function query(sql: string, timeoutMs: number): ReturnType<Session['select']> {
    const [rows, fields] = await within(
      timeoutMs,
      connection.query({ sql, rowsAsArray: true, typeCast: false }),
    );
    return fields ? { rows: rows as unknown as (Buffer | null)[][], fields } : { rows: [], fields: [] };
  }

  /**
   * MySQL sorts JSON and geometries along with their rows, and fails on one that outgrows its buffer of 256 KB. Only
   * such a query gets more, since a large sort would use all that it is given.
   */
  async function select(sql: string, timeoutMs = TIMEOUT_MS.long, tries = 0): ReturnType<Session['select']> {
    try {
      return await query(sql, timeoutMs);
    } catch (error) {
      const megabytes = SORT_BUFFERS_MB[tries];
      if (errorNumber(error) !== OUT_OF_SORT_MEMORY || !megabytes) throw error;
      await ask(`set sort_buffer_size = ${megabytes * 2 ** 20}`);
      const result = await select(sql, timeoutMs, tries + 1);
      await ask('set sort_buffer_size = default');
      return result;
    }
  }

  async function ask<Name extends string>(
    sql: string,
    timeoutMs = TIMEOUT_MS.brief,
  ): Promise<Record<Name, string>[]> {
    const { rows, fields } = await select(sql, timeoutMs);
    return rows.map(
      (cells) =>
        Object.fromEntries(fields.map(({ name }, at) => [name, cells[at]?.toString() ?? ''])) as Record<
          Name,
          string
        >,
    );
  }

  await ask(SETTINGS);
  // The queries of one `select` must see the same moment.
  await ask('set session transaction isolation level repeatable read');
  const [facts] = await ask<'version' | 'name' | 'folds'>(
    'select version() as version, database() as name, @@lower_case_table_names as folds',
  );
  const { version = '', name = '', folds } = facts ?? {};
  return { isMariaDb: /mariadb/i.test(version), database: name, foldsNames: folds !== '0', ask, select };
}
