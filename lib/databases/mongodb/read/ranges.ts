import type { Document } from 'mongodb';
import type { Driver } from '../server.ts';
import { isDocument } from '../values.ts';

// MongoDB sorts across types, but `$gt` matches only within one. So a range is asked for type by type.

interface Bracket {
  /** Matches all of its values. */
  all: Document;
  has(value: unknown, driver: Driver): boolean;
}

const isNumber = (value: unknown, { Decimal128 }: Driver): boolean =>
  typeof value === 'number' || typeof value === 'bigint' || value instanceof Decimal128;

/** In the order of a sort. A key of any other type, such as null, is passed over. */
const BRACKETS: readonly Bracket[] = [
  { all: { $eq: Number.NaN }, has: (value, driver) => isNumber(value, driver) && String(value) === 'NaN' },
  { all: { $gte: Number.NEGATIVE_INFINITY }, has: isNumber },
  { all: { $gte: '' }, has: (value) => typeof value === 'string' },
  { all: { $type: 'object' }, has: (value) => value instanceof Map || isDocument(value) },
  { all: { $type: 'binData' }, has: (value, { Binary }) => value instanceof Binary },
  { all: { $type: 'objectId' }, has: (value, { ObjectId }) => value instanceof ObjectId },
  { all: { $type: 'bool' }, has: (value) => typeof value === 'boolean' },
  { all: { $type: 'date' }, has: (value) => value instanceof Date },
  { all: { $type: 'timestamp' }, has: (value, { Timestamp }) => value instanceof Timestamp },
];

export function bracketOf(driver: Driver, value: unknown): number {
  return BRACKETS.findIndex(({ has }) => has(value, driver));
}

export interface Range {
  after?: readonly unknown[];
  until?: readonly unknown[];
}

/** Filters that together match the keys in the range, in their order. Each is one stretch of an index on the key. */
export function filtersFor(driver: Driver, columns: readonly string[], { after, until }: Range): Document[] {
  const [first, ...others] = columns as [string, ...string[]];
  const start = after ? bracketOf(driver, after[0]) : 0;
  const end = until ? bracketOf(driver, until[0]) : BRACKETS.length - 1;
  const rest = others.map((column): Document => ({ [column]: { $ne: null } }));
  if (others.length > 0 && after) rest.push(beyond(driver, columns, after));
  if (others.length > 0 && until) rest.push({ $nor: [beyond(driver, columns, until)] });
  return BRACKETS.flatMap(({ all }, at) => {
    if (at < start || at > end) return [];
    const bounds = {
      ...(after && at === start && { [others.length > 0 ? '$gte' : '$gt']: after[0] }),
      ...(until && at === end && { $lte: until[0] }),
    };
    return { $and: [{ [first]: Object.keys(bounds).length > 0 ? bounds : all }, ...rest] };
  });
}

/** Matches the keys that sort after this one. */
function beyond(driver: Driver, columns: readonly string[], key: readonly unknown[]): Document {
  const cases = columns.flatMap((column, at) => {
    const equal = Object.fromEntries(columns.slice(0, at).map((name, nth) => [name, { $eq: key[nth] }]));
    const later = BRACKETS.slice(bracketOf(driver, key[at]) + 1).map(({ all }) => all);
    return [{ $gt: key[at] }, ...later].map((condition) => ({ ...equal, [column]: condition }));
  });
  return { $or: cases };
}
