import { plainDecimal } from '../../../json/numbers.ts';
import { isObject, type JsonObject } from '../../../json/object.ts';
import { hyphenated } from '../../../uuid.ts';
import { malformed, mapValues, readInteger, readObject } from '../read.ts';
import { canonicalTimestamp, isoTimestamp } from '../time.ts';

/** A document with plain values, from Extended JSON in its canonical, relaxed or legacy form. */
export function plainDocument(document: unknown, path: string): JsonObject {
  return mapValues(readObject(document, path), plainValue);
}

export function plainValue(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(plainValue);
  if (!isObject(value)) return value;
  const keys = Object.keys(value);
  const type = keys.length <= 2 ? keys.find((key) => TYPES.has(key)) : undefined;
  const convert = keys.every((key) => key.startsWith('$')) && type !== undefined && TYPES.get(type);
  return convert ? convert(value[type], value) : mapValues(value, plainValue);
}

const NOT_FINITE = new Set<unknown>(['NaN', 'Infinity', '-Infinity']);

function decimal(text: unknown, type: string): string {
  return (typeof text === 'string' && plainDecimal(text)) || malformed(type, 'a number');
}

function double(text: unknown): unknown {
  if (NOT_FINITE.has(text)) return text;
  decimal(text, '$numberDouble');
  return Number(text);
}

function date(value: unknown): string {
  const iso =
    typeof value === 'string'
      ? canonicalTimestamp(value)
      : isoTimestamp(readInteger(plainValue(value), '$date'), 'ms');
  return iso ?? malformed('$date', 'a date');
}

function binary(value: unknown, wrapper: JsonObject): string {
  const [base64, subtype] = isObject(value) ? [value.base64, value.subType] : [value, wrapper.$type];
  if (typeof base64 !== 'string') return malformed('$binary', 'base64');
  if (subtype !== '04' && subtype !== '4') return base64;
  // The relaxed form writes the same value as `$uuid`, and a key must have one spelling.
  return hyphenated(Buffer.from(base64, 'base64').toString('hex'));
}

const itself = (value: unknown): unknown => value;

const TYPES = new Map<string, (value: unknown, wrapper: JsonObject) => unknown>([
  ['$oid', itself],
  ['$uuid', itself],
  ['$symbol', itself],
  ['$code', itself],
  ['$timestamp', itself],
  ['$regularExpression', itself],
  ['$regex', (pattern, { $options = '' }) => ({ pattern, options: $options })],
  ['$undefined', () => null],
  ['$numberInt', (text) => readInteger(text, '$numberInt')],
  ['$numberLong', (text) => readInteger(text, '$numberLong')],
  ['$numberDouble', double],
  ['$numberDecimal', (text) => (NOT_FINITE.has(text) ? text : decimal(text, '$numberDecimal'))],
  ['$date', date],
  ['$binary', binary],
]);
