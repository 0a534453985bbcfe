import pg from 'pg';

export const quote: (identifier: string) => string = pg.escapeIdentifier;

/** `orders`, `public.orders` or `shop.public.orders`, as SQL. The names are taken as they are spelled. */
export function quoteTable(name: string): string {
  return name.split('.').slice(-2).map(quote).join('.');
}

/** A user's statement as something to select from. The line break ends a trailing comment. */
export function subquery(sql: string): string {
  return `(${sql.replace(/;\s*(--[^\n']*\s*)*$/, '')}\n)`;
}

/** One page in key order. `$first` is the limit. The key to continue after follows it, and then the key to end with. */
export function pageClause(
  columns: readonly string[],
  continues: boolean,
  first: number,
  { ends, reversed }: { ends?: boolean; reversed?: boolean } = {},
): string {
  const conditions = columns.map((column) => `${column} is not null`);
  const operators = [...(continues ? ['>'] : []), ...(ends ? ['<='] : [])];
  for (const [nth, operator] of operators.entries()) {
    const parameters = columns.map((_, at) => `$${first + 1 + nth * columns.length + at}`);
    conditions.push(`(${columns.join(', ')}) ${operator} (${parameters.join(', ')})`);
  }
  const order = columns.map((column) => (reversed ? `${column} desc` : column));
  return `where ${conditions.join(' and ')} order by ${order.join(', ')} limit $${first}`;
}

/**
 * The columns hold one of the tuples whose parts are listed in `$1`, `$2` and so on. The planner pushes `= any` into
 * a grouped query, which it cannot do with the exact match on tuples.
 */
export function amongSql(columns: readonly string[], types: readonly { sql: string }[]): string {
  const lists = types.map(({ sql }, at) => `$${at + 1}::${sql}[]`);
  const conditions = columns.map((column, at) => `${column} = any(${lists[at]})`);
  if (columns.length > 1)
    conditions.push(`(${columns.join(', ')}) in (select * from unnest(${lists.join(', ')}))`);
  return conditions.join(' and ');
}
