import { Code, literal } from '../../json/literal.ts';
import { isObject, type JsonObject } from '../../json/object.ts';
import type { IndexDefinition } from '../define-index.ts';
import { type AnyField, type Fields, hasProperties } from '../field.ts';
import { ACCEPTED } from './accepted.ts';
import { camelCase, variableFor } from './names.ts';

/** A module that exports these definitions. */
export function printModule(indices: readonly IndexDefinition[]): string {
  const definitions = indices.map(({ name, fields, dynamic, ...rest }) => {
    const given = Object.entries(rest).filter(
      ([option, value]) =>
        typeof value === 'boolean' ||
        (value && (option === 'dynamicDateFormats' || Object.keys(value).length > 0)),
    );
    const options = {
      fields: sorted(builders(fields, true)),
      dynamic: dynamic === 'strict' ? undefined : dynamic,
      ...Object.fromEntries(given.map(([option, value]) => [option, sorted(value)])),
    };
    return `export const ${variableFor(name)} = defineIndex(${literal(name)}, ${literal(options, { spread: true })});`;
  });
  return ["import { defineIndex, field } from 'tailrace';", ...definitions].join('\n\n');
}

/** A mapping does not say what is required or a list. All is optional, and a nested field is a list. */
function builders(fields: Fields, inDocument: boolean): JsonObject {
  return Object.fromEntries(
    Object.entries(fields).map(([name, field]) => {
      const modifiers = `${field.type === 'nested' ? '.array()' : ''}.optional()`;
      return [name, new Code(builder(field) + (inDocument && field.type !== 'alias' ? modifiers : ''))];
    }),
  );
}

function builder(field: AnyField): string {
  const { type, children } = field;
  const multiFields = !hasProperties(field) && Object.keys(children).length > 0;
  const parameters = { ...field.parameters, ...(multiFields && { fields: builders(children, false) }) };
  const known = ACCEPTED.has(type);
  const given = [
    ...(known ? [] : [type]),
    ...(hasProperties(field) ? [builders(children, true)] : []),
    ...(Object.keys(parameters).length > 0 ? [parameters] : []),
  ];
  return `field.${known ? camelCase(type) : 'custom'}(${given.map((value) => literal(sorted(value))).join(', ')})`;
}

/** The engine does not keep the order of keys, so one order makes imports comparable. */
function sorted(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(sorted);
  if (value instanceof Code || !isObject(value)) return value;
  const members = Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1));
  return Object.fromEntries(members.map(([name, member]) => [name, sorted(member)]));
}
