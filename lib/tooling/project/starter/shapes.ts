import { isObject, type JsonObject } from '../../../json/object.ts';

/** What the sampled values of one field mostly are. */
export type Shape =
  | { kind: Scalar | 'binary' | 'unknown' }
  | { kind: 'list'; item: Shape }
  | { kind: 'object'; members: Map<string, Shape> };

export type Scalar = 'boolean' | 'number' | 'long' | 'longOrFraction' | 'date' | 'code' | 'words';

const DATE = /^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?)?$/;
/** An ObjectId, a UUID, a digest, or a decimal. */
const CODE = /^([0-9a-f-]{24,64}|-?\d+(\.\d+)?)$/i;
const BASE64 = /^(?=.*[a-z])(?=.*[A-Z])[A-Za-z0-9+/]{64,}={0,2}$/;

export function shapeOf(sample: readonly unknown[]): Shape {
  const values = commonest(sample.filter((value) => value !== null && value !== undefined));
  const [first] = values;
  if (first === undefined) return { kind: 'unknown' };
  if (Array.isArray(first)) return { kind: 'list', item: shapeOf(values.flat()) };
  if (isObject(first)) return { kind: 'object', members: membersOf(values as JsonObject[]) };
  if (typeof first === 'boolean') return { kind: 'boolean' };
  if (typeof first === 'string') return { kind: kindOfText(values as string[]) };
  if (values.every((value) => typeof value === 'number')) return { kind: 'number' };
  const areWhole = values.every((value) => typeof value === 'bigint' || Number.isSafeInteger(value));
  return { kind: areWhole ? 'long' : 'longOrFraction' };
}

/** The commonest first. */
export function membersOf(objects: readonly JsonObject[]): Map<string, Shape> {
  const members = grouped(objects.flatMap(Object.entries), ([name]) => name);
  return new Map(members.map(([name, entries]) => [name, shapeOf(entries.map(([, value]) => value))]));
}

function commonest(values: readonly unknown[]): unknown[] {
  const typeOf = (value: unknown): string =>
    Array.isArray(value) ? 'list' : typeof value === 'bigint' ? 'number' : typeof value;
  return grouped(values, typeOf)[0]?.[1] ?? [];
}

/** The largest group first. */
function grouped<Item>(items: readonly Item[], nameOf: (item: Item) => string): [string, Item[]][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) if (!groups.get(nameOf(item))?.push(item)) groups.set(nameOf(item), [item]);
  return [...groups].sort(([, a], [, b]) => b.length - a.length);
}

function kindOfText(all: readonly string[]): Scalar | 'binary' {
  const texts = all.filter((text) => text !== '');
  const are = (pattern: RegExp): boolean =>
    texts.length > 0 && texts.every((text) => pattern.test(text.slice(0, 1000)));
  if (are(DATE)) return 'date';
  if (are(CODE)) return 'code';
  return are(BASE64) ? 'binary' : 'words';
}
