import type { ColumnDescription, TableDescription } from '../../../databases/schema/description.ts';
import { Code, literal } from '../../../json/literal.ts';
import { indexNameFor, variableFor } from '../../../mapping/import/names.ts';
import { SCHEMA_FILE } from '../schema-file.ts';
import { fieldFor, mayBeSecret, reasonToOmit, SHARED, type Shared } from './fields.ts';
import { referredBy } from './members.ts';
import { tableNamed } from './tables.ts';

const LAYOUT = { width: 76 };
const SPREAD = { ...LAYOUT, spread: true };

/** A first sync.config.ts: an index for each of these tables, with its columns and the rows that it refers to. */
export function starterConfig(
  database: string,
  all: readonly TableDescription[],
  names: readonly string[],
): string {
  const shared: Shared = new Set();
  const taken = new Set<string>();
  const parts = [...new Set(names.map((name) => tableNamed(name, all)))].map((table) => {
    const wanted = indexNameFor(table.name, 'rows');
    let index = wanted;
    for (let nth = 2; taken.has(variableFor(index)); nth++) index = `${wanted}${nth}`;
    taken.add(variableFor(index));
    return declare(table, index, all, shared);
  });
  const transformers = new Code(
    literal(
      parts.map(({ transformer }) => transformer),
      SPREAD,
    ),
  );
  const blocks = [
    [
      "import { defineIndex, defineSync, field, transformer } from 'tailrace';",
      `import { ${database} } from 'tailrace/${database}';`,
      `import { schema } from './${SCHEMA_FILE}';`,
    ],
    [`const db = ${database}({ schema });`],
    ...Object.entries(SHARED).flatMap(([name, lines]) =>
      shared.has(name as keyof typeof SHARED) ? [lines] : [],
    ),
    ...parts.map(({ index }) => [index]),
    [`export default defineSync(${literal({ reconcile: true, transformers }, SPREAD)});`],
  ];
  return `${blocks.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

function declare(
  table: TableDescription,
  index: string,
  all: readonly TableDescription[],
  shared: Shared,
): { index: string; transformer: Code } {
  const omitted: string[] = [];
  function keep(columns: readonly ColumnDescription[], place = ''): ColumnDescription[] {
    return columns.filter((column) => {
      const reason = reasonToOmit(column);
      if (reason) omitted.push(`// Left out: ${literal(place + column.name)} (${reason}).\n`);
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
      omitted.push(`// Left out: the link to ${literal(other.name)} (may hold secrets).\n`);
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

  const variable = variableFor(index);
  const selected = {
    columns: columns.map(({ name }) => name),
    with: members.length > 0 ? Object.fromEntries(members) : undefined,
  };
  const options = {
    index: new Code(variable),
    from: new Code(`db.select(${literal(table.name)}, ${literal(selected, SPREAD)})`),
    document: new Code('(row) => row'),
  };
  const definition = { fields: new Code(literal(Object.fromEntries(fields), SPREAD)) };
  return {
    index: `export const ${variable} = defineIndex(${literal(index)}, ${literal(definition, SPREAD)});`,
    transformer: new Code(
      `${omitted.join('')}transformer(${literal(table.name)}, ${literal(options, SPREAD)})`,
    ),
  };
}
