import * as z from 'zod';
import { ConfigError, Rejection } from '../errors.ts';
import { variableDecimalOf } from '../events/formats/debezium/decimals.ts';
import { integerOf } from '../events/formats/read.ts';
import {
  canonicalTimestamp,
  infiniteDay,
  infinityOf,
  isoDate,
  isoTimestamp,
  type TimeUnit,
} from '../events/formats/time.ts';
import { plainDecimal } from '../json/numbers.ts';
import { parseSourceJson } from '../json/parse.ts';
import { uuidOf } from './columns/uuid.ts';

type Column<T> = z.ZodType<T, unknown>;

const UNITS: readonly TimeUnit[] = ['s', 'ms', 'us', 'ns'];
const TRUE = new Set<unknown>([true, 1, '1', 't', 'true', 'TRUE', 'True']);
const FALSE = new Set<unknown>([false, 0, '0', 'f', 'false', 'FALSE', 'False']);
/** The engine has no infinite dates. These sort and compare as they would. */
const INFINITIES = new Map<unknown, string>([
  ['infinity', '9999-12-31T23:59:59.999Z'],
  ['-infinity', '0001-01-01T00:00:00.000Z'],
]);

/** Zod schemas for what databases really send, so that one transformer serves every source. */
export const column = {
  /** A key of any kind, as exact text: the number 17 and the text "17" both give "17". */
  id: (): Column<string> =>
    reading('a number or text that is not empty', (value) =>
      typeof value === 'string' ? value || undefined : decimalOf(value),
    ),

  /** A UUID in lower case with hyphens, from text or from 16 bytes. */
  uuid: (): Column<string> => reading('a UUID, as text or as 16 bytes', uuidOf),

  /** Any number, bigint or numeric text, as exact text without an exponent. */
  decimal: (): Column<string> =>
    reading(
      'a finite number (Debezium sends decimals as base64 unless it has schemas or decimal.handling.mode=string)',
      decimalOf,
    ),

  /** Also from 0 and 1, "t" and "f". */
  boolean: (): Column<boolean> =>
    reading(
      'a boolean, 0, 1, "t" or "f"',
      (value) => TRUE.has(value) || (FALSE.has(value) ? false : undefined),
    ),

  /** `2024-01-31`, from text or from days since 1970. */
  date: (): Column<string> => reading('a date, as text or as days since 1970', dateOf),

  /** ISO text in UTC, from text or from a count of `unit` since 1970. Text without a zone is read as UTC. */
  timestamp({ unit }: { unit?: TimeUnit } = {}): Column<string> {
    if (unit !== undefined && !UNITS.includes(unit)) {
      throw new ConfigError(`column.timestamp has no unit "${unit}". Use one of ${UNITS.join(', ')}.`);
    }
    const number = unit
      ? `a whole number of ${unit}`
      : "a number once its unit is given: column.timestamp({ unit: 'us' })";
    return reading(`a timestamp, as text or as ${number}`, (value) => timestampOf(value, unit));
  },

  /** A JSON column, whether it arrives as text or parsed. */
  json: <T = unknown>(schema: z.ZodType<T> = z.unknown() as z.ZodType<T>): Column<T> =>
    reading('JSON', (value) => (typeof value === 'string' ? parseSourceJson(value, 'The text') : value)).pipe(
      schema,
    ),
};

/** A schema from a function that gives undefined for what it cannot read. No issue quotes the value. */
function reading<T>(expected: string, read: (value: unknown) => T | undefined): Column<T> {
  return z.unknown().transform((value, context) => {
    let message: string;
    try {
      const result = read(value);
      if (result !== undefined) return result;
      message = `Expected ${expected}${value == null ? `, received ${value}` : ''}`;
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      message = error.message;
    }
    context.issues.push({ code: 'custom', message, input: value });
    return z.NEVER;
  });
}

function decimalOf(value: unknown): string | undefined {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return String(value);
  if (typeof value === 'number' || typeof value === 'string') return plainDecimal(String(value));
  return variableDecimalOf(value);
}

function dateOf(value: unknown): string | undefined {
  if (typeof value === 'number' && Number.isInteger(value))
    return dateOf(infiniteDay(value) ?? isoDate(value));
  const timestamp = timestampOf(value, undefined);
  // The day as it was written, whatever day that moment is in UTC.
  const written = timestamp && typeof value === 'string' && !INFINITIES.has(value) ? value : timestamp;
  return written?.match(/^\d{4}-\d\d-\d\d/)?.[0];
}

function timestampOf(value: unknown, unit: TimeUnit | undefined): string | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : value.toISOString();
  const count = unit && integerOf(value);
  const text = unit && count !== undefined ? (infinityOf(count) ?? isoTimestamp(count, unit)) : value;
  // A year of more than four digits means that the unit is wrong.
  if (text !== value && /^[+-]\d/.test(String(text))) return undefined;
  return typeof text === 'string' ? (canonicalTimestamp(text) ?? INFINITIES.get(text)) : undefined;
}
