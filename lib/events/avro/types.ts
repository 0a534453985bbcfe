import type { JsonObject } from '../../json/object.ts';
import { hyphenated } from '../../uuid.ts';
import { connectSchema, plainValue } from './connect.ts';
import type { Cursor } from './cursor.ts';

/** An Avro type, read as Kafka Connect's JSON converter would have written it. */
export interface Type {
  read(cursor: Cursor): unknown;
  /** In Kafka Connect's form. That of a recursive type is circular. */
  schema: JsonObject;
}

export interface Field {
  name: string;
  type: Type;
}

/** By Avro's name: Kafka Connect's name, and the reader. */
const PRIMITIVES = new Map<unknown, [string, Type['read']]>([
  ['null', ['null', () => null]],
  ['boolean', ['boolean', (cursor) => cursor.boolean()]],
  ['int', ['int32', (cursor) => cursor.int()]],
  ['long', ['int64', (cursor) => cursor.long()]],
  ['float', ['float', (cursor) => finiteOrText(shortest(cursor.float()))]],
  ['double', ['double', (cursor) => finiteOrText(cursor.double())]],
  ['bytes', ['bytes', (cursor) => cursor.binary('base64')]],
  ['string', ['string', (cursor) => cursor.string()]],
]);

export function primitive(avro: JsonObject): Type | undefined {
  const found = PRIMITIVES.get(avro.type);
  return found && { schema: connectSchema(found[0], avro), read: found[1] };
}

function finiteOrText(value: number): number | string {
  return Number.isFinite(value) ? value : String(value);
}

/** The float 1.1 would otherwise be 1.100000023841858. */
function shortest(float: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
  return float;
}

export function fixed(avro: JsonObject, size: number): Type {
  if (avro.logicalType !== 'uuid' || size !== 16)
    return { schema: connectSchema('bytes', avro), read: (cursor) => cursor.binary('base64', size) };
  return {
    schema: connectSchema('string', avro),
    read: (cursor) => hyphenated(cursor.binary('hex', size)),
  };
}

export function enumeration(avro: JsonObject, symbols: readonly string[]): Type {
  return {
    schema: connectSchema('string', avro),
    read(cursor) {
      const symbol = cursor.choice(symbols);
      cursor.spend(0, symbol.length);
      return symbol;
    },
  };
}

export function array(avro: JsonObject, item: Type): Type {
  return {
    schema: { ...connectSchema('array', avro), items: item.schema },
    read(cursor) {
      const items: unknown[] = [];
      cursor.items(() => items.push(item.read(cursor)));
      return items;
    },
  };
}

export function map(avro: JsonObject, member: Type): Type {
  return {
    schema: { ...connectSchema('map', avro), keys: { type: 'string' }, values: member.schema },
    read(cursor) {
      const members = {};
      cursor.items(() => put(members, cursor.string(), member.read(cursor)));
      return members;
    },
  };
}

/** Avro's maps have text for keys, so Kafka Connect writes any other map as an array of these entries. */
export function entries(avro: JsonObject, entry: Type): Type {
  const list = array(avro, entry);
  const [keys, values] = entry.schema.fields as JsonObject[];
  return {
    schema: { ...connectSchema('map', avro), keys, values },
    read(cursor) {
      const pairs = (list.read(cursor) as JsonObject[]).map(({ key, value }) => [key, value]);
      return keys?.type === 'string' ? Object.fromEntries(pairs) : pairs;
    },
  };
}

/** Its fields are added afterwards, since they may refer to it. */
export function record(avro: JsonObject): Type & { add(field: Field): void } {
  const fields: Field[] = [];
  const schemas: JsonObject[] = [];
  let size = 0;
  return {
    schema: { ...connectSchema('struct', avro), fields: schemas },
    add(field) {
      fields.push(field);
      schemas.push({ ...field.type.schema, field: field.name });
      size += field.name.length + '"":0,'.length;
    },
    read(cursor) {
      cursor.enter();
      cursor.spend(fields.length, size);
      const members = {};
      for (const { name, type } of fields) put(members, name, type.read(cursor));
      cursor.leave();
      return members;
    },
  };
}

export function union(branches: readonly Type[]): Type {
  const [only, ...others] = branches.filter(({ schema }) => schema.type !== 'null');
  const optional = others.length + 1 < branches.length;
  if (others.length === 0)
    return { schema: { ...only?.schema, optional }, read: (cursor) => cursor.choice(branches).read(cursor) };
  // No one schema describes it, so the value is converted here, where its branch is known.
  return {
    schema: { optional },
    read(cursor) {
      const { read, schema } = cursor.choice(branches);
      return plainValue(read(cursor), schema);
    },
  };
}

/** Assigning to `__proto__` would set the prototype, and lose the value. */
function put(members: JsonObject, name: string, value: unknown): void {
  if (name !== '__proto__') members[name] = value;
  else Object.defineProperty(members, name, { value, enumerable: true, writable: true, configurable: true });
}
