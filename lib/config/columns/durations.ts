import { Rejection } from '../../errors.ts';
import { integerOf } from '../../events/formats/read.ts';
import { isoTime, type TimeUnit } from '../../events/formats/time.ts';

const DAY = 86_400;
/** A twelfth of 365.25 days, as Debezium counts it. */
const MONTH = 30.4375 * DAY;
const PER_SECOND: Record<TimeUnit, number> = { s: 1, ms: 1e3, us: 1e6, ns: 1e9 };

const TIME = /^(-?\d{2,3}):([0-5]\d):([0-5]\d)(?:\.(\d{1,9}))?(Z|([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?$/;
const ISO_INTERVAL =
  /^P(?=.)(?:(-?\d+)Y)?(?:(-?\d+)M)?(?:(-?\d+)D)?(?:T(?=.)(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?\d+(?:\.\d+)?)S)?)?$/;
/** Postgres's default style, which wal2json sends. */
const SQL_INTERVAL =
  /^(?=.)(?:([+-]?\d+) years? ?)?(?:([+-]?\d+) mons? ?)?(?:([+-]?\d+) days? ?)?(?:([+-]?)(\d+):(\d\d):(\d\d(?:\.\d+)?))?$/;

export function timeOf(value: unknown, unit?: TimeUnit): string | undefined {
  const count = countOf(value, unit, 'time');
  if (unit && count !== undefined) return isoTime(count, unit);
  const match = typeof value === 'string' ? TIME.exec(value) : null;
  if (!match) return undefined;
  const [, hours, minutes, seconds, places = '', zone, sign, ...offset] = match;
  const fraction = `.${places}`.replace(/\.?0*$/, '');
  if (!zone) return `${hours}:${minutes}:${seconds}${fraction}`;
  const utc = secondsOf([hours, minutes, seconds]) - (sign === '-' ? -1 : 1) * secondsOf(offset);
  return `${isoTime(((utc % DAY) + DAY) % DAY, 's')}${fraction}Z`;
}

export function intervalOf(value: unknown, unit?: TimeUnit): number | undefined {
  const count = countOf(value, unit, 'interval');
  if (unit && count !== undefined) return Number(count) / PER_SECOND[unit];
  if (typeof value !== 'string') return undefined;
  const iso = ISO_INTERVAL.exec(value);
  const [, years = 0, months = 0, days = 0, ...clock] = iso ?? SQL_INTERVAL.exec(value) ?? [];
  if (clock.length === 0) return undefined;
  const seconds = iso ? secondsOf(clock) : (clock[0] === '-' ? -1 : 1) * secondsOf(clock.slice(1));
  const total = (Number(years) * 12 + Number(months)) * MONTH + Number(days) * DAY + seconds;
  // Adding a fraction leaves an error that a count of microseconds does not have.
  return Number(total.toFixed(6));
}

function countOf(value: unknown, unit: TimeUnit | undefined, reader: string): number | bigint | undefined {
  const count = integerOf(value);
  if (unit || count === undefined) return count;
  throw new Rejection(
    `The value is a number, which is read once its unit is given, as in column.${reader}({ unit: 'us' })`,
  );
}

function secondsOf([hours = '0', minutes = '0', seconds = '0']: readonly (string | undefined)[]): number {
  return Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
}
