import { slicesOf } from '../../slices.ts';

export interface TableName {
  schema: string;
  name: string;
}

export function quote(identifier: string): string {
  return `\`${identifier.replaceAll('`', '``')}\``;
}

/** In hexadecimal, which no `sql_mode` reads differently. It takes the collation of the column that it is compared with. */
export function textLiteral(text: string): string {
  return `_utf8mb4 x'${Buffer.from(text).toString('hex')}'`;
}

/** `orders` is in the URL's database, and `sales.orders` in another. */
export function tableNamed(name: string, database: string): TableName {
  const dot = name.indexOf('.');
  return dot < 0 ? { schema: database, name } : { schema: name.slice(0, dot), name: name.slice(dot + 1) };
}

export function quoteTable({ schema, name }: TableName): string {
  return `${quote(schema)}.${quote(name)}`;
}

/**
 * The columns hold one of these tuples of literals. In `(a, b) in (...)`, MariaDB does not convert text to its
 * column's character set, and so misses rows.
 */
export function amongSql(columns: readonly string[], tuples: readonly (readonly string[])[]): string {
  if (tuples.length === 0) return 'false';
  if (columns.length === 1) return `${columns[0]} in (${tuples.join(', ')})`;
  const ways = tuples.map((tuple) => columns.map((column, at) => `${column} = ${tuple[at]}`).join(' and '));
  return `(${ways.join(' or ')})`;
}

/** With many more of several columns each, the time that the server takes grows with the square of their number. */
const TUPLES_AT_ONCE = 1_000;

/** As many as one `amongSql` should be given. There is at least one slice. */
export function tupleSlices(tuples: readonly string[][]): (readonly string[][])[] {
  return (tuples[0]?.length ?? 0) > 1 ? [...slicesOf(tuples, TUPLES_AT_ONCE)] : [tuples];
}

/** The columns sort after the bound, or up to it. MySQL uses no index for `(a, b) > (1, 2)`. */
export function beyondSql(
  columns: readonly string[],
  bound: readonly string[],
  side: 'after' | 'until',
): string {
  const [strictly, lastly] = side === 'after' ? ['>', '>'] : ['<', '<='];
  const ways = columns.map((column, at) => {
    const equal = columns.slice(0, at).map((earlier, nth) => `${earlier} = ${bound[nth]}`);
    return [...equal, `${column} ${at === columns.length - 1 ? lastly : strictly} ${bound[at]}`].join(
      ' and ',
    );
  });
  return `(${ways.join(' or ')})`;
}
