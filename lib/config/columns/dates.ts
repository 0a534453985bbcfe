import { Rejection } from '../../errors.ts';
import { integerOf } from '../../events/formats/read.ts';
import {
  canonicalTimestamp,
  infiniteDay,
  infinityOf,
  isoDate,
  isoTimestamp,
  namesZone,
  type TimeUnit,
} from '../../events/formats/time.ts';
import { isZoneless } from './at-hand.ts';
import { NoValue } from './reading.ts';
import type { FromZone } from './zone.ts';

/** The engine has no infinite dates. These sort and compare as they would. */
const INFINITIES = new Map<unknown, string>([
  ['infinity', '9999-12-31T23:59:59.999Z'],
  ['-infinity', '0001-01-01T00:00:00.000Z'],
]);
const ZERO_DATE = /^\d{4}-(?:00-\d\d|\d\d-00)(?:$|[T ])/;
const FAR_YEAR = /^([+-]?\d{4,6})(-\d\d-\d\d.*?)( BC)?$/;
const DAY = /^[+-]?\d+-\d\d-\d\d/;

export function dateOf(value: unknown): string | NoValue | undefined {
  if (typeof value === 'number' && Number.isInteger(value)) {
    const day = infiniteDay(value) ?? isoDate(value);
    if (day !== undefined && !isFar(day)) return dateOf(day);
    throw new Rejection('Expected a date, and as days since 1970 the number is outside the years 0 to 9999');
  }
  const timestamp = integerOf(value) === undefined ? timestampOf(value) : undefined;
  if (typeof timestamp !== 'string') return timestamp;
  // The day as it was written, whatever day that moment is in UTC.
  const written = typeof value === 'string' && !INFINITIES.has(value) ? value : timestamp;
  return DAY.exec(/^\d{4}-/.test(written) && !written.endsWith('BC') ? written : withIsoYear(written))?.[0];
}

export function timestampOf(
  value: unknown,
  unit?: TimeUnit,
  fromZone?: FromZone,
): string | NoValue | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : value.toISOString();
  const count = unit && integerOf(value);
  if (unit && count !== undefined) return fromCount(count, unit, fromZone);
  if (typeof value === 'string') return fromText(value, fromZone);
  if (integerOf(value) === undefined) return undefined;
  throw new Rejection(
    "The value is a number, which is read once its unit is given, as in column.timestamp({ unit: 'us' })",
  );
}

function fromCount(count: number | bigint, unit: TimeUnit, fromZone?: FromZone): string | undefined {
  const infinity = infinityOf(count);
  if (infinity) return INFINITIES.get(infinity);
  const text = isoTimestamp(count, unit);
  if (text === undefined || isFar(text)) {
    throw new Rejection(
      `Expected a whole number of ${unit} within the years 0 to 9999. Check that \`unit\` is the column's`,
    );
  }
  const timestamp = canonicalTimestamp(text);
  return timestamp && fromZone ? fromZone(timestamp) : timestamp;
}

function fromText(text: string, fromZone?: FromZone): string | NoValue | undefined {
  const timestamp = canonicalTimestamp(text) ?? canonicalTimestamp(withIsoYear(text));
  if (timestamp) return fromZone && (!namesZone(text) || isZoneless(text)) ? fromZone(timestamp) : timestamp;
  if (ZERO_DATE.test(text)) return new NoValue("MySQL's zero date, or a date whose month or day is zero");
  const day = /^\d{4}-\d\d-\d\d/.exec(text)?.[0];
  if (day && !canonicalTimestamp(day)) throw new Rejection('Expected a date that the calendar has');
  return INFINITIES.get(text);
}

function isFar(iso: string): boolean {
  return /^[+-]\d/.test(iso);
}

/** ISO writes a year outside 0 to 9999 with a sign and six digits, and counts 1 BC as 0. */
function withIsoYear(text: string): string {
  const [, written, rest, era] = FAR_YEAR.exec(text) ?? [];
  if (written === undefined) return text;
  const year = era ? 1 - Number(written) : Number(written);
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  return sign + String(Math.abs(year)).padStart(sign ? 6 : 4, '0') + rest;
}
