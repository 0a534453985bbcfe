type Types = Record<string, [type: string, reader: string, values: string[]]>;

/** The statements that make a table of these columns, and fill it. A column with fewer values ends in nulls. */
function tableOf(name: string, types: Types, quote: string, literal: (value: string) => string) {
  const columns = Object.entries(types);
  const length = Math.max(...columns.map(([, [, , values]]) => values.length));
  const rows = Array.from({ length }, (_, at) => [
    at + 1,
    ...columns.map(([, [, , values]]) => (at < values.length ? literal(values[at]) : 'null')),
  ]);
  const definitions = columns.map(([column, [type]]) => `${quote}${column}${quote} ${type}`);
  return {
    create: `create table ${name} (id integer primary key, ${definitions.join(', ')})`,
    insert: `insert into ${name} values ${rows.map((row) => `(${row.join(', ')})`).join(', ')}`,
  };
}

export const postgresTable = (name: string, types: Types) =>
  tableOf(name, types, '"', (value) => `'${value.replaceAll("'", "''")}'`);

/** MySQL takes zero dates and unknown labels only outside its strict mode. */
export const LENIENT = "set sql_mode = ''";

export const mysqlTable = (name: string, types: Types) => tableOf(name, types, '`', (value) => value);
