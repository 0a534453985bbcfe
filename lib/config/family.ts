import type { RowSource } from './row-source.ts';
import type { Transformer } from './transformer.ts';

// A family is all the tables whose names match a pattern, such as `orders_*` or `*.notes`.

/** One table of a family, as the columns that its rows gain. */
export type Member = { $schema: string | null; $table: string };

export const MEMBER_COLUMNS: readonly string[] = ['$schema', '$table'];

/** Given to a family's row source beside the usual options. */
export interface Choosing {
  /** False for a table none of whose rows is wanted. */
  takes?(member: Member): boolean;
}

export function isFamily(type: string): boolean {
  return type.includes('*');
}

/** `namespace` is what qualifies the table, outermost first. */
export function memberOf(table: string, namespace: readonly string[]): Member {
  return { $schema: namespace.at(-1) ?? null, $table: table };
}

/** Those of these columns that the tables themselves have. */
export function ownColumns(columns: readonly string[]): string[] {
  return columns.filter((column) => !MEMBER_COLUMNS.includes(column));
}

/** How many of a table's qualifiers the pattern names. Undefined if the table is not in the family. */
export type Matcher = (table: string, namespace: readonly string[]) => number | undefined;

export function matcherOf(pattern: string): Matcher {
  const parts = pattern.split('.').map(expressionOf).reverse();
  const whole = expressionOf(pattern);
  return (table, namespace) => {
    const qualifiers = parts.length - 1;
    const isMatch =
      qualifiers <= namespace.length &&
      parts.every((part, back) => part.test(back === 0 ? table : (namespace.at(-back) as string)));
    // A name may hold dots of its own.
    return isMatch ? qualifiers : whole.test(table) ? 0 : undefined;
  };
}

function expressionOf(pattern: string): RegExp {
  const literals = pattern.split(/\*+/).map((text) => text.replace(/[$()+.?[\\\]^{|}]/g, '\\$&'));
  return new RegExp(`^${literals.join('.*')}$`, 's');
}

/** Whether a row keeps its id when it moves to another table of the family. */
export function rowsCanMove({ type, key }: Transformer): boolean {
  if (!isFamily(type)) return false;
  const [table = '', schema = '', ...outer] = type.split('.').reverse();
  return (
    (isFamily(table) && !key.includes('$table')) ||
    (isFamily(schema) && !key.includes('$schema')) ||
    outer.some(isFamily)
  );
}

/** By function, not by source: a user's source may be a copy of one, with a `scan` of its own. */
const familyScans = new WeakSet<RowSource['scan']>();

/** The same `scan`, remembering that it goes through one table after another. */
export function asFamilyScan(scan: RowSource['scan']): RowSource['scan'] {
  familyScans.add(scan);
  return scan;
}

/** The columns in whose order a source gives its rows, and by which a scan continues. */
export function scanColumns({ scan }: RowSource, key: readonly string[]): readonly string[] {
  return familyScans.has(scan) ? [...MEMBER_COLUMNS, ...ownColumns(key)] : key;
}
