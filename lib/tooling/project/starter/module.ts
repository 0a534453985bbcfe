import type { TableDescription } from '../../../databases/schema/description.ts';
import { Code, literal } from '../../../json/literal.ts';
import { indexNameFor, variableFor } from '../../../mapping/import/names.ts';
import { SHARED, type Shared } from './fields.ts';

export const LAYOUT = { width: 76 };
export const SPREAD = { ...LAYOUT, spread: true };

/** One table's index and transformer. */
export interface Declaration {
  table: string;
  index: string;
  fields: [name: string, field: Code][];
  /** Of the transformer, beside `index`. */
  options: object;
  /** Comments, from `leftOut`. */
  omitted: string[];
}

export function leftOut(what: string, reason: string): string {
  return `// Left out: ${what} (${reason}).\n`;
}

export function withIndexNames(tables: readonly TableDescription[]): [TableDescription, string][] {
  const taken = new Set<string>();
  return tables.map((table) => {
    const wanted = indexNameFor(table.name, 'rows');
    let index = wanted;
    for (let nth = 2; taken.has(variableFor(index)); nth++) index = `${wanted}${nth}`;
    taken.add(variableFor(index));
    return [table, index];
  });
}

/** The text of a sync.config.ts. `opening` is its lines after the import of Tailrace. */
export function configModule(opening: string[], shared: Shared, parts: readonly Declaration[]): string {
  const transformers = new Code(literal(parts.map(transformerOf), SPREAD));
  const blocks = [
    ["import { defineIndex, defineSync, field, transformer } from 'tailrace';", ...opening],
    ...Object.entries(SHARED).flatMap(([name, lines]) =>
      shared.has(name as keyof typeof SHARED) ? [lines] : [],
    ),
    ...parts.map((part) => [indexOf(part)]),
    [`export default defineSync(${literal({ reconcile: true, transformers }, SPREAD)});`],
  ];
  return `${blocks.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

function indexOf({ index, fields }: Declaration): string {
  const definition = { fields: new Code(literal(Object.fromEntries(fields), SPREAD)) };
  return `export const ${variableFor(index)} = defineIndex(${literal(index)}, ${literal(definition, SPREAD)});`;
}

function transformerOf({ table, index, options, omitted }: Declaration): Code {
  const all = { index: new Code(variableFor(index)), ...options };
  return new Code(`${omitted.join('')}transformer(${literal(table)}, ${literal(all, SPREAD)})`);
}
