import { Rejection } from '../../errors.ts';
import { TOO_DEEP, TOO_LONG } from '../../json/limits.ts';
import { parseSourceJson } from '../../json/parse.ts';
import { isParsedJson } from './at-hand.ts';

export function jsonOf(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  // Applications often encode an object twice, and mean the object.
  if (!/^\s*[{[]/.test(value) && isParsedJson(value)) return value;
  try {
    return parseSourceJson(value, 'The text');
  } catch (error) {
    if (!(error instanceof Rejection) || [TOO_DEEP, TOO_LONG].includes(error.message)) throw error;
    if (isParsedJson(value)) return value;
    throw new Rejection(
      'The text is not valid JSON. If the column may hold other text, read it with z.string()',
    );
  }
}
