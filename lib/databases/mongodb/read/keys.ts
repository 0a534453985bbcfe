import { ImpossibleKeys } from '../../../config/impossible-keys.ts';
import type { Key } from '../../../config/row-source.ts';
import { isObject, type JsonObject } from '../../../json/object.ts';
import { parseJson } from '../../../json/parse.ts';
import type { Driver } from '../server.ts';
import { isDocument } from '../values.ts';

// A key is text, which does not tell its type: `17` may be a number or text, and 24 hex digits an ObjectId or text.

const NUMBER = /^(-?\d+(\.\d+)?(e[+-]\d+)?|NaN|-?Infinity)$/;
const OBJECT_ID = /^[0-9a-f]{24}$/;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const DATE = /^[+-]?\d{4,6}-\d\d-\d\dT/;
const UUID_SUBTYPE = 4;
/** Of one key. They multiply with the fields of a compound one. */
const MOST_MEANINGS = 10_000;

/** For each column, every value that is spelled so, in the order in which MongoDB sorts them. */
export function meaningsOf(driver: Driver, key: Key): unknown[][] {
  try {
    return key.map((text) => ofText(driver, text));
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new ImpossibleKeys('The key has too many fields to be looked up. Choose another `key`.', [key]);
  }
}

/** Whether `meaningsOf` gives this value back from its text. */
export function isFindable(driver: Driver, value: unknown, isInner = false): boolean {
  if (typeof value !== 'object' || value === null) return true;
  if (Array.isArray(value)) return isInner && value.every((item) => isFindable(driver, item, true));
  if (value instanceof Date) return !Number.isNaN(value.getTime());
  if (value instanceof driver.Binary)
    return value.sub_type === UUID_SUBTYPE || subtypesFor(value.length()).includes(value.sub_type);
  if (!isDocument(value))
    return [driver.ObjectId, driver.Decimal128, driver.Timestamp].some((type) => value instanceof type);
  const names = Object.keys(value);
  // JavaScript puts names that are numbers first, and to MongoDB another order is another key.
  if (names.some((name) => name.startsWith('$') || (names.length > 1 && /^\d+$/.test(name)))) return false;
  return names.every((name) => isFindable(driver, value[name], true));
}

/** Plain bytes; with 16 of them also the old kind of UUID, and MD5. */
function subtypesFor(bytes: number): number[] {
  return bytes === 16 ? [0, 3, 5] : [0];
}

function ofText(driver: Driver, text: string): unknown[] {
  const compound = text.startsWith('{') ? attempt(() => parseJson(text)).filter(isObject) : [];
  return [
    ...(NUMBER.test(text) ? ofNumber(text) : []),
    ...ofString(driver, text),
    ...(text === 'true' || text === 'false' ? [text === 'true'] : []),
    ...compound.flatMap((object) => ofObject(driver, object)),
  ];
}

/** MongoDB takes equal numbers for one key, whatever their width. */
function ofNumber(text: string): unknown[] {
  const value = Number(text);
  if (Number.isSafeInteger(value) || !/^-?\d+$/.test(text)) return [value];
  const wide = BigInt(text);
  return BigInt.asIntN(64, wide) === wide ? [wide, value] : [value];
}

/** The values that a row holds as this text. */
function ofString(driver: Driver, text: string): unknown[] {
  const bytes = Buffer.from(text, 'base64');
  const subtypes = bytes.toString('base64') === text ? subtypesFor(bytes.length) : [];
  return [
    ...(NUMBER.test(text) ? attempt(() => driver.Decimal128.fromString(text)) : []),
    text,
    ...subtypes.map((subtype) => new driver.Binary(bytes, subtype)),
    ...(UUID.test(text) ? [new driver.UUID(text)] : []),
    ...(OBJECT_ID.test(text) ? [new driver.ObjectId(text)] : []),
    ...(DATE.test(text) && new Date(text).toJSON() === text ? [new Date(text)] : []),
  ];
}

function ofObject(driver: Driver, object: JsonObject): unknown[] {
  const names = Object.keys(object);
  // The server would read it as an operator.
  if (names.some((name) => name.startsWith('$') || name.includes('\0'))) return [];
  const documents = combinations(names.map((name) => ofInner(driver, object[name]))).map(
    (values) => new Map(names.map((name, at) => [name, values[at]])),
  );
  const { t, i } = object;
  const isTime = names.join() === 't,i' && typeof t === 'number' && typeof i === 'number';
  return [...documents, ...(isTime ? attempt(() => new driver.Timestamp({ t, i })) : [])];
}

function ofInner(driver: Driver, value: unknown): unknown[] {
  if (typeof value === 'string') return ofString(driver, value);
  if (typeof value === 'bigint') return ofNumber(String(value));
  if (Array.isArray(value)) return combinations(value.map((item) => ofInner(driver, item)));
  return isObject(value) ? ofObject(driver, value) : [value];
}

function combinations(choices: readonly unknown[][]): unknown[][] {
  if (choices.reduce((count, { length }) => count * length, 1) > MOST_MEANINGS) throw new RangeError();
  return choices.reduce<unknown[][]>(
    (starts, values) => starts.flatMap((start) => values.map((value) => [...start, value])),
    [[]],
  );
}

function attempt(make: () => unknown): unknown[] {
  try {
    return [make()];
  } catch {
    return [];
  }
}
