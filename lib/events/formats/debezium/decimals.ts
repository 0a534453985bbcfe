import { Rejection } from '../../../errors.ts';
import { LIMITS, TOO_LONG } from '../../../json/limits.ts';
import { scaledDecimal } from '../../../json/numbers.ts';
import { isObject } from '../../../json/object.ts';

const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;

/** Exact text, from the base64 of a two's-complement integer whose most significant byte is first. */
export function unscaledDecimalOf(base64: unknown, scale: number): string | undefined {
  if (typeof base64 !== 'string' || !BASE64.test(base64)) return undefined;
  if (base64.length > LIMITS.digits) throw new Rejection(TOO_LONG);
  const bytes = Buffer.from(base64, 'base64');
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString('hex')}`));
  return scaledDecimal(unscaled < 0n, String(unscaled).replace('-', ''), scale);
}

/** Exact text, from the `{ scale, value }` that Debezium sends for a `numeric` without a declared scale. */
export function variableDecimalOf(value: unknown): string | undefined {
  if (!isObject(value) || !Number.isSafeInteger(value.scale) || Object.keys(value).length !== 2)
    return undefined;
  return unscaledDecimalOf(value.value, value.scale as number);
}
