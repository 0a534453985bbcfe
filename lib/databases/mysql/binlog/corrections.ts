import type { ColumnSchema } from '@vlasky/zongji';
import type { Column } from '../forms.ts';
import type { Session } from '../session.ts';
import { quoteTable, textLiteral } from '../sql.ts';
import type { Scope } from './scope.ts';

export type Correction = Pick<ColumnSchema, 'COLUMN_TYPE' | 'CHARACTER_SET_NAME'>;

/** By the quoted name of the table, then by column. */
export type Corrections = Map<string, Map<string, Correction>>;

const ODD_TYPES = /^(uuid|inet[46])$/;
const STRINGS = /^(var)?(char|binary)|^\w*(text|blob)/;
const LABELS = /^(enum|set)\b/;
/** A table from before 10.1 has them in a format whose precision is not logged. */
const FRACTIONAL_TIMES = /^(time|datetime|timestamp)\(/;
/** Those that only MariaDB has, and that the driver takes for utf8mb4. */
const OWN_COLLATIONS = /^(?!utf8)\w+_(nopad|uca1400|croatian|myanmar|thai_520)_/;
const GEOMETRIES = /^geom|point$|linestring$|polygon$/;
/** MariaDB keeps a long unique key as a hash, in a last column that only its log shows. */
const HASH = /^DB_ROW_HASH_\d+$/;

/**
 * What only MariaDB's catalog can tell. Its log calls a UUID or an address binary, and lists a character set for each
 * geometry, so that the driver gives those after it to the wrong columns. Undefined for MySQL.
 */
export async function correctionsFor(
  session: Session,
  { databases }: Scope,
): Promise<Corrections | undefined> {
  if (!session.isMariaDb) return undefined;
  const corrections: Corrections = new Map();
  if (databases?.length === 0) return corrections;
  const within = databases ? `table_schema in (${databases.map(textLiteral).join(', ')})` : 'true';
  const columns = await session.ask<'db' | 'name' | 'field' | 'base' | 'type' | 'charset' | 'collation'>(
    `select table_schema as db, table_name as name, column_name as field, data_type as base, column_type as type, character_set_name as charset, collation_name as \`collation\`
     from information_schema.columns where ${within}
     and (data_type not rlike '^(tiny|small|medium|big)?int$|^date|^time|^decimal' or datetime_precision > 0 or column_name like 'DB_ROW_HASH_%')`,
  );
  const tableOf = ({ db, name }: Record<'db' | 'name', string>): string => quoteTable({ schema: db, name });
  const shifted = new Set(columns.filter(({ base }) => GEOMETRIES.test(base)).map(tableOf));
  for (const column of columns) {
    const table = tableOf(column);
    const isMisread =
      ODD_TYPES.test(column.base) ||
      FRACTIONAL_TIMES.test(column.type) ||
      OWN_COLLATIONS.test(column.collation) ||
      (shifted.has(table) && STRINGS.test(column.base));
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
  return correction && mayBeLoggedAs(correction.COLUMN_TYPE, logged.COLUMN_TYPE)
    ? { ...logged, ...correction }
    : logged;
}

function mayBeLoggedAs(type: string, logged: string): boolean {
  if (ODD_TYPES.test(type)) return /^(binary|char)\(([1-9]|1[0-6])\)/.test(logged);
  return (
    [STRINGS, LABELS].some((kind) => kind.test(type) && kind.test(logged)) || type.startsWith(`${logged}(`)
  );
}
