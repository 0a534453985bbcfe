import { isFamily } from '../../../config/family.ts';
import type { Sampling } from '../../../databases/connector.ts';
import type { TableDescription } from '../../../databases/schema/description.ts';
import { ConfigError } from '../../../errors.ts';
import { Code, literal } from '../../../json/literal.ts';
import type { Shared } from './fields.ts';
import { configModule, type Declaration, SPREAD, withIndexNames } from './module.ts';
import { sampledFields } from './sampled-fields.ts';
import { membersOf } from './shapes.ts';
import { tableNamed } from './tables.ts';

const SAMPLE_SIZE = 200;

const MAYBE = [
  '/** The fields come from a sample. A value that is missing, or of another type, is left out of its document. */',
  'const maybe = <T extends z.ZodType>(schema: T) => schema.optional().catch(undefined);',
];

/** A first sync.config.ts for a database without a catalog of columns: an index for each of these tables. */
export async function sampledConfig(
  database: string,
  sampling: Sampling,
  all: readonly TableDescription[],
  names: readonly string[],
): Promise<string> {
  const described = all.map(withKeyColumns);
  const tables = [...new Set(names.map((name) => tableNamed(name, described)))];
  const shared: Shared = new Set();
  const parts: Declaration[] = [];
  for (const [table, index] of withIndexNames(tables))
    parts.push(await declare(table, index, sampling, shared));
  const opening = [
    `import { ${database} } from 'tailrace/${database}';`,
    "import * as z from 'zod';",
    '',
    `const db = ${database}();`,
    '',
    ...MAYBE,
  ];
  return configModule(opening, shared, parts);
}

/** So that a key that may be a secret is refused. */
function withKeyColumns(table: TableDescription): TableDescription {
  return {
    ...table,
    columns: table.key.map((name) => ({ name, type: 'text', isList: false, isNullable: false })),
  };
}

async function declare(
  { name, key }: TableDescription,
  index: string,
  sampling: Sampling,
  shared: Shared,
): Promise<Declaration> {
  if (isFamily(name))
    throw new ConfigError(
      `"${name}" would be read as a pattern. Rename it, or write its transformer by hand.`,
    );
  const rows = await sampling.rows(name, SAMPLE_SIZE);
  if (rows.length === 0)
    throw new ConfigError(`"${name}" is empty, so its fields are not known. Put a typical row in it first.`);
  const members = membersOf(rows);
  // It is the document's id.
  if (key.includes('_id')) members.delete('_id');
  const { fields, schemas, omitted } = sampledFields(members, shared);
  const options = {
    key: key.length === 1 ? key[0] : key,
    from: new Code(`db.${sampling.method}(${literal(name)})`),
    row: new Code(`z.object(${literal(Object.fromEntries(schemas), SPREAD)})`),
    document: new Code('(row) => row'),
  };
  return { table: name, index, fields, options, omitted };
}
