import { packedMomentText, packedTimeText } from './times.ts';

// MySQL logs a JSON value in a binary form. The driver's reading of it drops a member named `__proto__`, quotes
// decimals, and fails on some values, so it is read here, into text that parses as a query's does.

const LITERALS = ['null', 'true', 'false'];
const [DECIMAL, DATE, TIME, DATETIME, TIMESTAMP] = [246, 10, 11, 12, 7];
/** The bytes that hold 0 to 9 digits of a decimal. */
const DIGIT_BYTES = [0, 1, 1, 2, 2, 3, 3, 4, 4, 4];

export function jsonText(bytes: Buffer): string {
  return bytes.length === 0 ? 'null' : valueText(bytes, bytes.readUInt8(0), 1);
}

function valueText(bytes: Buffer, type: number, at: number): string {
  switch (type) {
    case 0:
    case 1:
    case 2:
    case 3:
      return containerText(bytes, at, type < 2, type % 2 === 0 ? 2 : 4);
    case 4:
      return LITERALS[bytes.readUInt8(at)] as string;
    case 5:
      return String(bytes.readInt16LE(at));
    case 6:
      return String(bytes.readUInt16LE(at));
    case 7:
      return String(bytes.readInt32LE(at));
    case 8:
      return String(bytes.readUInt32LE(at));
    case 9:
      return String(bytes.readBigInt64LE(at));
    case 10:
      return String(bytes.readBigUInt64LE(at));
    case 11:
      return doubleText(bytes.readDoubleLE(at));
    case 12:
      return JSON.stringify(sized(bytes, at).toString());
    case 15:
      return opaqueText(bytes.readUInt8(at), sized(bytes, at + 1));
    default:
      throw new Error(`a JSON value has the unknown type ${type}`);
  }
}

/** Written out, a large one would be taken for an exact integer. */
function doubleText(value: number): string {
  if (Object.is(value, -0)) return '-0.0';
  return Math.abs(value) >= 1e15 ? value.toExponential() : String(value);
}

/** A count and a size, an entry for each key, then one for each value. Small values are in their entries. */
function containerText(bytes: Buffer, start: number, isObject: boolean, width: number): string {
  const count = bytes.readUIntLE(start, width);
  const keys = start + 2 * width;
  const values = keys + (isObject ? count * (width + 2) : 0);
  const items: string[] = [];
  for (let nth = 0; nth < count; nth++) {
    const entry = values + nth * (width + 1);
    const type = bytes.readUInt8(entry);
    const isInline = type >= 4 && type <= (width === 2 ? 6 : 8);
    const value = valueText(bytes, type, isInline ? entry + 1 : start + bytes.readUIntLE(entry + 1, width));
    items.push(isObject ? `${keyText(bytes, start, keys + nth * (width + 2), width)}:${value}` : value);
  }
  return isObject ? `{${items.join(',')}}` : `[${items.join(',')}]`;
}

function keyText(bytes: Buffer, start: number, entry: number, width: number): string {
  const from = start + bytes.readUIntLE(entry, width);
  return JSON.stringify(bytes.toString('utf8', from, from + bytes.readUInt16LE(entry + width)));
}

/** The bytes that follow their length, which has seven bits in each of its own. */
function sized(bytes: Buffer, at: number): Buffer {
  let [length, next] = [0, at];
  for (let byte = 0x80; byte >= 0x80; next++) {
    byte = bytes.readUInt8(next);
    length += (byte & 0x7f) * 128 ** (next - at);
  }
  return bytes.subarray(next, next + length);
}

function opaqueText(type: number, bytes: Buffer): string {
  if (type === DECIMAL) return decimalText(bytes);
  if (type === TIME) return `"${packedTimeText(bytes.readBigInt64LE())}"`;
  if (type === DATE) return `"${packedMomentText(bytes.readBigInt64LE()).slice(0, 10)}"`;
  if (type === DATETIME || type === TIMESTAMP) return `"${packedMomentText(bytes.readBigInt64LE())}"`;
  return JSON.stringify(`base64:type${type}:${bytes.toString('base64').replace(/.{76}(?!$)/g, '$&\n')}`);
}

/** Groups of nine digits, counted from the point. The first bit is the sign, and a negative one is inverted. */
function decimalText(bytes: Buffer): string {
  const [precision, scale] = [bytes.readUInt8(0), bytes.readUInt8(1)];
  const isNegative = bytes.readUInt8(2) < 0x80;
  const body = Buffer.from(
    bytes.subarray(2).map((byte, at) => byte ^ (at === 0 ? 0x80 : 0) ^ (isNegative ? 0xff : 0)),
  );
  const groupsOf = (digits: number): number[] =>
    [digits % 9, ...Array<number>(Math.floor(digits / 9)).fill(9)].filter(Boolean);
  let at = 0;
  const read = (digits: number): string => {
    const size = DIGIT_BYTES[digits] as number;
    at += size;
    return String(body.readUIntBE(at - size, size)).padStart(digits, '0');
  };
  const whole = BigInt(
    groupsOf(precision - scale)
      .map(read)
      .join(''),
  );
  const fraction = groupsOf(scale).reverse().map(read).join('');
  return `${isNegative ? '-' : ''}${whole}${fraction && `.${fraction}`}`;
}
