import { Rejection } from '../../errors.ts';
import { variableDecimalOf } from '../../events/formats/debezium/decimals.ts';
import { plainDecimal } from '../../json/numbers.ts';
import { isFromDebezium } from './at-hand.ts';
import { NoValue } from './reading.ts';

const TRUE = new Set<unknown>([true, 1, '1', 't', 'true', 'TRUE', 'True']);
const FALSE = new Set<unknown>([false, 0, '0', 'f', 'false', 'FALSE', 'False']);
/** As Postgres and Debezium spell them. */
const NOT_FINITE = /^(?:NaN|NAN|-?Infinity|(?:POSI|NEGA)TIVE_INFINITY)$/;
/** Postgres's `money`, in the locales where the separators are beyond doubt. */
const MONEY = /^-?[$£]\d{1,3}(?:,\d{3})*\.\d\d$/;
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;

export function idOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value || undefined : exactTextOf(value);
}

export function decimalOf(value: unknown): string | NoValue | undefined {
  const exact = exactTextOf(value);
  if (exact !== undefined || (typeof value !== 'string' && typeof value !== 'number')) return exact;
  const text = String(value);
  if (NOT_FINITE.test(text)) return new NoValue('NaN or infinite, and not a finite number');
  if (MONEY.test(text)) return text.replace(/[$£,]/g, '');
  if (!isFromDebezium() || text === '' || !BASE64.test(text)) return undefined;
  throw new Rejection(
    "The value is base64, which is how Debezium sends a decimal, and its scale is not in the event. Set decimal.handling.mode=string, or turn on the converter's schemas",
  );
}

function exactTextOf(value: unknown): string | undefined {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return String(value);
  if (typeof value === 'number' || typeof value === 'string') return plainDecimal(String(value));
  return variableDecimalOf(value);
}

export function booleanOf(value: unknown): boolean | undefined {
  if (TRUE.has(value)) return true;
  if (FALSE.has(value)) return false;
  if (!Number.isInteger(value)) return undefined;
  throw new Rejection(
    'Expected a boolean, and the value is a number other than 0 and 1. Read it with z.coerce.boolean() to take it as true',
  );
}

export function bitsOf(value: unknown): bigint | undefined {
  if (typeof value === 'boolean' || typeof value === 'bigint' || Number.isSafeInteger(value))
    return BigInt(value as boolean | bigint | number);
  if (typeof value !== 'string') return undefined;
  if (!isFromDebezium() && /^[01]*$/.test(value)) return BigInt(`0b0${value}`);
  // Debezium puts the lowest byte first.
  return BASE64.test(value)
    ? BigInt(`0x0${Buffer.from(value, 'base64').reverse().toString('hex')}`)
    : undefined;
}
