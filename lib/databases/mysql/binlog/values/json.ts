import { JsonWriter } from '../../../../json/writer.ts';
import { decimalReading } from './decimals.ts';
import { packedMomentText, packedTimeText } from './times.ts';
import { TYPES } from './types.ts';

// MySQL logs a JSON value in a binary form. It is read into text that parses as a query's does.

const LITERALS = ['null', 'true', 'false'];
/** A value's first byte. Before these come an object and an array, each small or large. */
const [LITERAL, INT16, UINT16, INT32, UINT32, INT64, UINT64, DOUBLE, STRING, OPAQUE] = [
  4, 5, 6, 7, 8, 9, 10, 11, 12, 15,
];

const writer = new JsonWriter(64 * 1024);

export function jsonText(bytes: Buffer, start: number, end: number): string {
  if (start === end) return 'null';
  writer.clear();
  addValue(bytes, bytes.readUInt8(start), start + 1);
  return writer.toString();
}

function addValue(bytes: Buffer, type: number, at: number): void {
  if (type < LITERAL) addContainer(bytes, at, type < 2, type % 2 === 0 ? 2 : 4);
  else if (type === STRING) {
    const start = afterLength(bytes, at);
    writer.addQuoted(bytes, start, start + lengthAt(bytes, at));
  } else writer.add(scalarText(bytes, type, at));
}

function scalarText(bytes: Buffer, type: number, at: number): string {
  switch (type) {
    case LITERAL:
      return LITERALS[bytes.readUInt8(at)] as string;
    case INT16:
      return String(bytes.readInt16LE(at));
    case UINT16:
      return String(bytes.readUInt16LE(at));
    case INT32:
      return String(bytes.readInt32LE(at));
    case UINT32:
      return String(bytes.readUInt32LE(at));
    case INT64:
      return String(bytes.readBigInt64LE(at));
    case UINT64:
      return String(bytes.readBigUInt64LE(at));
    case DOUBLE:
      return doubleText(bytes.readDoubleLE(at));
    case OPAQUE:
      return opaqueText(
        bytes.readUInt8(at),
        bytes.subarray(afterLength(bytes, at + 1)).subarray(0, lengthAt(bytes, at + 1)),
      );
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
function addContainer(bytes: Buffer, start: number, isObject: boolean, width: number): void {
  const count = bytes.readUIntLE(start, width);
  const keys = start + 2 * width;
  const values = keys + (isObject ? count * (width + 2) : 0);
  writer.add(isObject ? '{' : '[');
  for (let nth = 0; nth < count; nth++) {
    if (nth > 0) writer.add(',');
    if (isObject) addKey(bytes, start, keys + nth * (width + 2), width);
    const entry = values + nth * (width + 1);
    const type = bytes.readUInt8(entry);
    const isInline = type >= LITERAL && type <= (width === 2 ? UINT16 : UINT32);
    addValue(bytes, type, isInline ? entry + 1 : start + bytes.readUIntLE(entry + 1, width));
  }
  writer.add(isObject ? '}' : ']');
}

function addKey(bytes: Buffer, start: number, entry: number, width: number): void {
  const from = start + bytes.readUIntLE(entry, width);
  writer.addQuoted(bytes, from, from + bytes.readUInt16LE(entry + width));
  writer.add(':');
}

/** A length has seven bits in each of its bytes, and an eighth in all but the last. */
function lengthAt(bytes: Buffer, at: number): number {
  const byte = bytes.readUInt8(at);
  return byte < 0x80 ? byte : (byte & 0x7f) + 128 * lengthAt(bytes, at + 1);
}

function afterLength(bytes: Buffer, at: number): number {
  return bytes.readUInt8(at) < 0x80 ? at + 1 : afterLength(bytes, at + 1);
}

function opaqueText(type: number, bytes: Buffer): string {
  if (type === TYPES.DECIMAL)
    return decimalReading(bytes.readUInt8(0), bytes.readUInt8(1)).text(bytes, 2, bytes.length);
  if (type === TYPES.TIME) return `"${packedTimeText(bytes.readBigInt64LE())}"`;
  if (type === TYPES.DATE) return `"${packedMomentText(bytes.readBigInt64LE()).slice(0, 10)}"`;
  if (type === TYPES.DATETIME || type === TYPES.TIMESTAMP)
    return `"${packedMomentText(bytes.readBigInt64LE())}"`;
  return JSON.stringify(`base64:type${type}:${bytes.toString('base64').replace(/.{76}(?!$)/g, '$&\n')}`);
}
