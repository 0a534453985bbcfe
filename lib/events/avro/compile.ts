import { Rejection } from '../../errors.ts';
import { LIMITS } from '../../json/limits.ts';
import { isObject, type JsonObject } from '../../json/object.ts';
import { array, entries, enumeration, fixed, map, primitive, record, type Type, union } from './types.ts';

/** Each level of a value may be a union too. */
const MAX_DEPTH = 2 * LIMITS.depth;
const MAP_ENTRY = /^io\.(confluent|apicurio)\..*\.MapEntry$/;

/**
 * The type of the last of these schemas, which may name types of the earlier ones. A record is read by the
 * schema that wrote it, so defaults and aliases play no part, and are not checked.
 */
export function compile(id: number, texts: readonly string[]): Type {
  const named = new Map<string, Type>();
  const mapEntries = new Set<Type>();

  function invalid(why: string): never {
    throw new Rejection(
      `Schema ${id} cannot be used: ${why}. Have the producer register a valid Avro schema.`,
    );
  }

  function typeOf(schema: unknown, namespace: string, depth: number): Type {
    if (depth > MAX_DEPTH) invalid(`it is nested deeper than the limit of ${LIMITS.depth} levels`);
    const inner = (part: unknown): Type => typeOf(part, namespace, depth + 1);
    if (Array.isArray(schema))
      return schema.some(Array.isArray) ? invalid('a union holds a union') : union(schema.map(inner));
    const avro = isObject(schema) ? schema : { type: schema };
    const { type } = avro;
    if (typeof type !== 'string') return invalid('a type has no name');
    if (type === 'map') return map(avro, inner(avro.values));
    if (type === 'array') {
      const item = inner(avro.items);
      return mapEntries.has(item) ? entries(avro, item) : array(avro, item);
    }
    if (['record', 'error', 'enum', 'fixed'].includes(type) && 'name' in avro)
      return define(avro, namespace, depth);
    return (
      primitive(avro) ??
      named.get(fullName(type, namespace)) ??
      named.get(type) ??
      invalid(`the type ${JSON.stringify(type.slice(0, 200))} is not defined`)
    );
  }

  function define(avro: JsonObject, outer: string, depth: number): Type {
    const { type, symbols, size, fields } = avro;
    const name = fullName(String(avro.name), typeof avro.namespace === 'string' ? avro.namespace : outer);
    const keep = <T extends Type>(defined: T): T => {
      named.set(name, defined);
      return defined;
    };
    if (type === 'fixed')
      return keep(fixed(avro, Number.isInteger(size) ? Number(size) : invalid('a fixed has no size')));
    if (type === 'enum')
      return keep(
        enumeration(avro, Array.isArray(symbols) ? symbols.map(String) : invalid('an enum has no symbols')),
      );

    if (!Array.isArray(fields) || !fields.every(isField)) return invalid('a record has no named fields');
    const defined = keep(record({ 'connect.name': name, ...avro }));
    const namespace = name.slice(0, Math.max(0, name.lastIndexOf('.')));
    for (const field of fields)
      defined.add({ name: field.name, type: typeOf(field.type, namespace, depth + 1) });
    if (MAP_ENTRY.test(name) || avro['connect.internal.type'] === 'MapEntry') mapEntries.add(defined);
    return defined;
  }

  function parse(text: string): unknown {
    try {
      return JSON.parse(text);
    } catch {
      return invalid('it is not JSON');
    }
  }

  return texts.map((text) => typeOf(parse(text), '', 0)).at(-1) as Type;
}

function fullName(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' ? name : `${namespace}.${name}`;
}

function isField(field: unknown): field is { name: string; type: unknown } {
  return isObject(field) && typeof field.name === 'string';
}
