import type { ColumnDescription, TableDescription } from '../../../databases/schema/description.ts';
import { Code, literal } from '../../../json/literal.ts';
import { isFieldName } from '../../../mapping/mistakes.ts';

/** Fields that many columns share. The configuration declares those that it uses. */
export const SHARED = {
  text: [
    '/** Searched by its words. Sort and aggregate on `raw`. */',
    'const text = field.text({ fields: { raw: field.keyword({ ignore_above: 256 }) } });',
  ],
  date: [
    '/** A date that the engine cannot hold, such as `infinity`, is stored but not searched. */',
    'const date = field.date({ ignore_malformed: true });',
  ],
} as const;

export type Shared = Set<keyof typeof SHARED>;

const SECRET =
  /passw(or)?d|(^|_)(pwd|secret|token|salt|t?otp|credential|(api|private|access|signing|encryption)_?key|(backup|recovery)_code)s?(_|$)/i;

/** A search index has more readers than a table. */
export function mayBeSecret({ name, type }: Pick<ColumnDescription, 'name' | 'type'>): boolean {
  const words = name.replace(/([a-z])([A-Z])/g, '$1_$2');
  return ['text', 'json', 'binary'].includes(type) && SECRET.test(words) && !/_id$/i.test(words);
}

/** Why a first configuration leaves this column out, if it does. */
export function reasonToOmit(column: ColumnDescription): string | undefined {
  const { name, type, holds } = column;
  if (mayBeSecret(column)) return 'may be a secret';
  if (type === 'binary' || holds === 'internals') return 'of no use to a search';
  return isFieldName(name) ? undefined : 'not a name for a field';
}

export function fieldFor(table: TableDescription, column: ColumnDescription, shared: Shared): Code {
  const base = baseFor(table, column);
  if (base === 'text' || base === 'date') shared.add(base);
  // Any JSON value fits, a list or null too.
  if (column.type === 'json') return new Code(`${base}.optional()`);
  return new Code(`${base}${column.isList ? '.array()' : ''}${column.isNullable ? '.optional()' : ''}`);
}

function baseFor(
  { key, references }: TableDescription,
  { name, type, holds, scale, isUnsigned }: ColumnDescription,
): string {
  switch (type) {
    case 'boolean':
    case 'integer':
      return `field.${type}()`;
    case 'bigint':
      return isUnsigned ? 'field.long({ ignore_malformed: true })' : 'field.long()';
    case 'date':
    case 'timestamp':
      return 'date';
    case 'decimal':
    case 'float':
      // NaN is a value of both.
      return scale === undefined
        ? 'field.double({ ignore_malformed: true })'
        : `field.scaledFloat({ scaling_factor: ${10 ** scale}, ignore_malformed: true })`;
    case 'json':
      return `field.custom('object', ${literal({ enabled: false })})`;
    default: {
      const isId = [key, ...references.map(({ columns }) => columns)].flat().includes(name);
      if (isId || holds === 'code') return 'field.keyword()';
      return holds === 'words' ? 'text' : 'field.keyword({ ignore_above: 256 })';
    }
  }
}
