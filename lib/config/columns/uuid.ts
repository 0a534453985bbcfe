import { hyphenated } from '../../uuid.ts';
import { mayCutBytes } from './at-hand.ts';

const BYTES = 16;
const TEXT = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const HEX = /^[\da-f]{32}$/i;
const BASE64 = /^(?:[\w+/-]{4}){0,5}(?:[\w+/-]{2}==|[\w+/-]{3}=)?$/;

/** Lower-case text with hyphens, from text or from bytes, which rows hold as base64. */
export function uuidOf(value: unknown): string | undefined {
  if (value instanceof Uint8Array) return fromBytes(Buffer.from(value));
  if (typeof value !== 'string') return undefined;
  if (TEXT.test(value)) return value.toLowerCase();
  if (HEX.test(value)) return hyphenated(value.toLowerCase());
  return BASE64.test(value) ? fromBytes(Buffer.from(value, 'base64')) : undefined;
}

/** MySQL's log leaves out the zero bytes at the end of a BINARY(16), and Maxwell does not put them back. */
function fromBytes(bytes: Buffer): string | undefined {
  const isWhole = bytes.length === BYTES;
  // Many words are base64 too, and must not pass for one that was cut.
  const isCut = bytes.length < BYTES && bytes.at(-1) !== 0 && (mayCutBytes() ?? bytes.length === BYTES - 1);
  return isWhole || isCut ? hyphenated(bytes.toString('hex').padEnd(BYTES * 2, '0')) : undefined;
}
