import { plainDecimal } from '../../../json/numbers.ts';
import { isObject, type JsonObject } from '../../../json/object.ts';
import { withNotes } from '../notes.ts';
import { malformed, mapValues, readInteger, readObject } from '../read.ts';
import { infiniteDay, infinityOf, isoDate, isoTime, isoTimestamp, type TimeUnit } from '../time.ts';
import { unscaledDecimalOf } from './decimals.ts';

type Convert = (value: unknown, path: string, schema: JsonObject) => unknown;

/** Takes an event out of Kafka Connect's `{ schema, payload }`, if it is in one. */
export function splitSchema(body: unknown): { schema?: unknown; payload: unknown } {
  const wrapped =
    isObject(body) && 'payload' in body && Object.keys(body).length === ('schema' in body ? 2 : 1);
  return wrapped ? { schema: body.schema, payload: body.payload } : { payload: body };
}

export function fieldSchema(schema: unknown, name: string): unknown {
  return fieldsOf(schema).find((field) => field.field === name);
}

function fieldsOf(schema: unknown): JsonObject[] {
  return isObject(schema) && Array.isArray(schema.fields) ? schema.fields.filter(isObject) : [];
}

/** Replaces, in place, each value whose schema declares a logical type by its plain form. */
export function convertColumns(row: JsonObject, schema: unknown, prefix = 'column '): JsonObject {
  const zoneless: string[] = [];
  for (const field of fieldsOf(schema)) {
    const name = field.field;
    if (typeof name !== 'string' || !Object.hasOwn(row, name)) continue;
    row[name] = convert(row[name], prefix + name, field);
    if (ZONELESS.has((isObject(field.items) ? field.items : field).name)) zoneless.push(name);
  }
  return withNotes(row, { zoneless, parsed: [] });
}

const ZONELESS = new Set<unknown>([
  'org.apache.kafka.connect.data.Timestamp',
  ...['', 'Micro', 'Nano', 'Iso'].map((kind) => `io.debezium.time.${kind}Timestamp`),
]);

function convert(value: unknown, path: string, schema: unknown): unknown {
  if (value === null || !isObject(schema)) return value;
  const logical = LOGICAL_TYPES.get(schema.name);
  if (logical) return logical(value, path, schema);
  if (Array.isArray(value)) return value.map((item) => convert(item, path, schema.items));
  if (typeof value === 'string' && schema.type === 'double') return doubleOf(value);
  if (!isObject(value)) return value;
  if (schema.type === 'map') return mapValues(value, (member) => convert(member, path, schema.values));
  return convertColumns(value, schema, `${path}.`);
}

/** Java prints some doubles with a digit too many, and parsing then keeps them as text. */
function doubleOf(text: string): number | string {
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

function unscale(base64: unknown, scale: unknown, path: string): string {
  const places = Number(readInteger(scale, `scale of ${path}`));
  return unscaledDecimalOf(base64, places) ?? malformed(path, 'a decimal in base64');
}

const decimal: Convert = (value, path, { parameters }) => {
  // With `decimal.format=NUMERIC` the converter writes a number. Only a long one arrives here as text.
  const written = typeof value === 'string' ? value.includes('.') : !isObject(value) && !Array.isArray(value);
  if (written) return plainDecimal(String(value)) ?? malformed(path, 'a decimal');
  return unscale(value, readObject(parameters, `schema of ${path}`).scale, path);
};

const variableDecimal: Convert = (value, path) => {
  const parts = readObject(value, path);
  return unscale(parts.value, parts.scale, path);
};

const date: Convert = (value, path) => {
  const days = Number(readInteger(value, path));
  return infiniteDay(days) ?? isoDate(days) ?? malformed(path, 'a date');
};

function timestamp(unit: TimeUnit): Convert {
  return (value, path) => {
    const count = readInteger(value, path);
    return infinityOf(count) ?? isoTimestamp(count, unit) ?? malformed(path, 'a timestamp');
  };
}

function time(unit: TimeUnit): Convert {
  return (value, path) => isoTime(readInteger(value, path), unit);
}

const set: Convert = (value, path) => {
  if (typeof value !== 'string') return malformed(path, 'a set');
  return value === '' ? [] : value.split(',');
};

const LOGICAL_TYPES = new Map<unknown, Convert>([
  ['org.apache.kafka.connect.data.Decimal', decimal],
  ['org.apache.kafka.connect.data.Date', date],
  ['org.apache.kafka.connect.data.Time', time('ms')],
  ['org.apache.kafka.connect.data.Timestamp', timestamp('ms')],
  ['io.debezium.data.VariableScaleDecimal', variableDecimal],
  ['io.debezium.data.EnumSet', set],
  ['io.debezium.time.Date', date],
  ['io.debezium.time.Time', time('ms')],
  ['io.debezium.time.MicroTime', time('us')],
  ['io.debezium.time.NanoTime', time('ns')],
  ['io.debezium.time.Timestamp', timestamp('ms')],
  ['io.debezium.time.MicroTimestamp', timestamp('us')],
  ['io.debezium.time.NanoTimestamp', timestamp('ns')],
]);
