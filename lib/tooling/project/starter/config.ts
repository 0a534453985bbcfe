import type { ColumnDescription, TableDescription } from '../../../databases/schema/description.ts';
import { Code, literal } from '../../../json/literal.ts';
import { SCHEMA_FILE } from '../schema-file.ts';
import { fieldFor, mayBeSecret, reasonToOmit, type Shared } from './fields.ts';
import { referredBy } from './members.ts';
import { configModule, type Declaration, LAYOUT, leftOut, SPREAD, withIndexNames } from './module.ts';
import { tableNamed } from './tables.ts';

/** A first sync.config.ts: an index for each of these tables, with its columns and the rows that it refers to. */
export function starterConfig(
  database: string,
  all: readonly TableDescription[],
  names: readonly string[],
): string {
  const shared: Shared = new Set();
  const tables = [...new Set(names.map((name) => tableNamed(name, all)))];
  const parts = withIndexNames(tables).map(([table, index]) => declare(table, index, all, shared));
  const opening = [
    `import { ${database} } from 'tailrace/${database}';`,
    `import { schema } from './${SCHEMA_FILE}';`,
    '',
    `const db = ${database}({ schema });`,
  ];
  return configModule(opening, shared, parts);
}

function declare(
  table: TableDescription,
  index: string,
  all: readonly TableDescription[],
  shared: Shared,
): Declaration {
  const omitted: string[] = [];
  function keep(columns: readonly ColumnDescription[], place = ''): ColumnDescription[] {
    return columns.filter((column) => {
      const reason = reasonToOmit(column);
      if (reason) omitted.push(leftOut(literal(place + column.name), reason));
      return !reason;
    });
  }
  const fieldsOf = (owner: TableDescription, columns: readonly ColumnDescription[]): [string, Code][] =>
    columns.map((column) => [column.name, fieldFor(owner, column, shared)]);

  const columns = keep(table.columns);
  const fields = fieldsOf(table, columns);
  const members = referredBy(table, all).flatMap(({ name, table: other, reference, options }) => {
    // Such as the accounts of an authentication service.
    if (
      other.namespace !== undefined &&
      other.namespace !== table.namespace &&
      other.columns.some(mayBeSecret)
    ) {
      omitted.push(leftOut(`the link to ${literal(other.name)}`, 'may hold secrets'));
      return [];
    }
    const own = keep(
      other.columns.filter((column) => !reference.to.includes(column.name)),
      `${name}.`,
    );
    if (own.length === 0) return [];
    const object = `field.object(${literal(Object.fromEntries(fieldsOf(other, own)), LAYOUT)})`;
    fields.push([name, new Code(object + (reference.nullable || options.on ? '.optional()' : ''))]);
    return [[name, { ...options, columns: own.map((column) => column.name) }] as const];
  });

  const selected = {
    columns: columns.map(({ name }) => name),
    with: members.length > 0 ? Object.fromEntries(members) : undefined,
  };
  const options = {
    from: new Code(`db.select(${literal(table.name)}, ${literal(selected, SPREAD)})`),
    document: new Code('(row) => row'),
  };
  return { table: table.name, index, fields, options, omitted };
}
