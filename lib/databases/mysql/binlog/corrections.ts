import type { ColumnSchema } from '@vlasky/zongji';
import type { Column } from '../forms.ts';
import type { Session } from '../session.ts';
import { quoteTable, textLiteral } from '../sql.ts';
import type { Scope } from './scope.ts';

export type Correction = Partial<Pick<ColumnSchema, 'COLUMN_TYPE' | 'CHARACTER_SET_NAME'>>;

/** By the quoted name of the table, then by column. */
export type Corrections = Map<string, Map<string, Correction>>;

const ODD_TYPES = /^(uuid|inet[46])$/;
const STRINGS = /^(var)?(char|binary)|^\w*(text|blob)/;
const GEOMETRIES = /^geom|point$|linestring$|polygon$/;
/** MariaDB keeps a long unique key as a hash, in a last column that only its log shows. */
const HASH = /^DB_ROW_HASH_\d+$/;

/**
 * What only MariaDB's catalog can tell. Its log calls a UUID or an address binary, and lists a character set for each
 * geometry, so that the driver gives those after it to the wrong columns. The driver also takes the collations that
 * MySQL lacks for utf8mb4. Undefined for MySQL.
 */
export async function correctionsFor(
  session: Session,
  { databases }: Scope,
): Promise<Corrections | undefined> {
  if (!session.isMariaDb) return undefined;
  const corrections: Corrections = new Map();
  if (databases?.length === 0) return corrections;
  const within = databases ? `table_schema in (${databases.map(textLiteral).join(', ')})` : 'true';
  const columns = await session.ask<'db' | 'name' | 'field' | 'base' | 'type' | 'charset'>(
    `select table_schema as db, table_name as name, column_name as field, data_type as base, column_type as type, character_set_name as charset
     from information_schema.columns where ${within}
     and (data_type not rlike '^(tiny|small|medium|big)?int$|^date|^time|^decimal' or column_name like 'DB_ROW_HASH_%')`,
  );
  const tableOf = ({ db, name }: Record<'db' | 'name', string>): string => quoteTable({ schema: db, name });
  const shifted = new Set(columns.filter(({ base }) => GEOMETRIES.test(base)).map(tableOf));
  for (const column of columns) {
    const table = tableOf(column);
    const mayBeMistaken = shifted.has(table) || !/^(utf8|$)/.test(column.charset ?? '');
    const isMisread = ODD_TYPES.test(column.base) || (mayBeMistaken && STRINGS.test(column.base));
    if (!isMisread && !HASH.test(column.field)) continue;
    const correction = { COLUMN_TYPE: column.type, CHARACTER_SET_NAME: column.charset || null };
    corrections.set(table, (corrections.get(table) ?? new Map()).set(column.field, correction));
  }
  return corrections;
}

/** The columns that a query can read. One that a user has named as MariaDB names its hashes is in the catalog. */
export function withoutHashes(
  columns: readonly Column[],
  corrections: ReadonlyMap<string, Correction> | undefined,
): Column[] {
  return columns.slice(
    0,
    columns.findLastIndex(({ name }) => !HASH.test(name) || corrections?.has(name)) + 1,
  );
}

/** The catalog is of today, so it does not count for a column that was plainly of another type when it was logged. */
export function corrected(logged: ColumnSchema, correction: Correction | undefined): ColumnSchema {
  const fits = ODD_TYPES.test(correction?.COLUMN_TYPE ?? '') ? /^(binary|char)\(([1-9]|1[0-6])\)/ : STRINGS;
  return fits.test(logged.COLUMN_TYPE) ? { ...logged, ...correction } : logged;
}
