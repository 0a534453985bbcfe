import * as z from 'zod';
import { ConfigError } from '../errors.ts';
import type { TimeUnit } from '../events/formats/time.ts';
import { dateOf, timestampOf } from './columns/dates.ts';
import { intervalOf, timeOf } from './columns/durations.ts';
import { jsonOf } from './columns/json.ts';
import { bitsOf, booleanOf, decimalOf, idOf } from './columns/numbers.ts';
import { type Point, pointOf } from './columns/point.ts';
import { type Column, reading } from './columns/reading.ts';
import { uuidOf } from './columns/uuid.ts';
import { fromZone } from './columns/zone.ts';
import { respelling } from './key-readers.ts';

const UNITS: readonly TimeUnit[] = ['s', 'ms', 'us', 'ns'];

/** Zod schemas for what databases really send, so that one transformer serves every source. */
export const column = {
  /** A key of any kind, as exact text: the number 17 and the text "17" both give "17". */
  id: (): Column<string> => respelling('id', reading('a number or text that is not empty', idOf)),

  /** A UUID in lower case with hyphens, from text or from 16 bytes. */
  uuid: (): Column<string> => respelling('uuid', reading('a UUID, as text or as 16 bytes', uuidOf)),

  /** Any number, bigint or numeric text, as exact text without an exponent. */
  decimal: (): Column<string> => respelling('decimal', reading('a finite number', decimalOf)),

  /** Also from 0 and 1, "t" and "f". */
  boolean: (): Column<boolean> => respelling('boolean', reading('a boolean, 0, 1, "t" or "f"', booleanOf)),

  /** A bit string, as the number that it spells. */
  bits: (): Column<bigint> => reading('a bit string', bitsOf),

  /** `2024-01-31`, from text or from days since 1970. */
  date: (): Column<string> => respelling('date', reading('a date, as text or as days since 1970', dateOf)),

  /**
   * ISO text in UTC, from text or from a count of `unit` since 1970. A time that names no zone, as a count does not,
   * is read in the IANA `zone`, or else in UTC.
   */
  timestamp({ unit, zone }: { unit?: TimeUnit; zone?: string } = {}): Column<string> {
    const expected = expectation('timestamp', 'a timestamp', unit);
    const shift = zone === undefined ? undefined : fromZone(zone);
    const reader = reading(expected, (value) => timestampOf(value, unit, shift));
    return shift ? reader : respelling('timestamp', reader);
  },

  /** `13:14:15.5`, from text or from a count of `unit` since midnight. One with an offset is given in UTC. */
  time: ({ unit }: { unit?: TimeUnit } = {}): Column<string> =>
    reading(expectation('time', 'a time', unit), (value) => timeOf(value, unit)),

  /** Seconds, from text or from a count of `unit`. A month is a twelfth of 365.25 days. */
  interval: ({ unit }: { unit?: TimeUnit } = {}): Column<number> =>
    reading(expectation('interval', 'an interval', unit), (value) => intervalOf(value, unit)),

  /** The members of a MySQL `SET`. */
  set: (): Column<string[]> => reading('a set, as a list or as text with commas', membersOf),

  /** For `field.geoPoint()`, from a point of PostGIS, Postgres, MySQL, GeoJSON or Debezium. Its x is the longitude. */
  point: (): Column<Point> => reading('a point', pointOf),

  /** A JSON column, whether it arrives as text or parsed. */
  json: <T = unknown>(schema: z.ZodType<T> = z.unknown() as z.ZodType<T>): Column<T> =>
    reading('JSON', jsonOf).pipe(schema),
};

function expectation(reader: string, what: string, unit: TimeUnit | undefined): string {
  if (unit === undefined) return `${what}, as text`;
  if (UNITS.includes(unit)) return `${what}, as text or as a whole number of ${unit}`;
  throw new ConfigError(`column.${reader} has no unit "${unit}". Use one of ${UNITS.join(', ')}.`);
}

function membersOf(value: unknown): string[] | undefined {
  const members = typeof value === 'string' ? value.split(',') : value;
  if (!Array.isArray(members) || !members.every((member) => typeof member === 'string')) return undefined;
  return members.filter((member) => member !== '');
}
