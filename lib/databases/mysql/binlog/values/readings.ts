import type { ColumnSchema } from '@vlasky/zongji';
import { bitsText, floatText, timeText } from '../../forms.ts';
import { decimalReading } from './decimals.ts';
import { integerText } from './digits.ts';
import { jsonText } from './json.ts';
import { oldDatetime, oldTime, oldTimestamp } from './old-times.ts';
import { counted, fixed, type Reading, type Spelling, sliced } from './spelling.ts';
import { base64Text, inflating, stringSpelling } from './strings.ts';
import { dateText, loggedMomentText, loggedTimeText, timestampText } from './times.ts';

// The driver's reading of rows loses something of JSON, times, years, geometries, addresses and some character sets.
// It also takes as long as all else that the relay does. So the driver describes the columns, and they are read here.

export interface LoggedColumn {
  /** The log's number for it. */
  type: number;
  metadata: Partial<
    Record<'size' | 'bits' | 'precision' | 'decimals' | 'max_length' | 'length_size', number>
  >;
  schema: ColumnSchema;
  declaredType: string;
}

/** By the log's number for a type. */
const READINGS: Record<number, (column: LoggedColumn) => Reading> = {
  1: integer(1),
  2: integer(2),
  3: integer(4),
  4: () => fixed(4, (bytes, start) => floatText(bytes.readFloatLE(start))),
  5: () => fixed(8, (bytes, start) => String(bytes.readDoubleLE(start))),
  7: ({ declaredType }) => oldTimestamp(declaredType),
  8: ({ schema }) => fixed(8, bigintSpelling(schema)),
  9: integer(3),
  10: () => fixed(3, dateText),
  11: ({ declaredType }) => oldTime(declaredType),
  12: ({ declaredType }) => oldDatetime(declaredType),
  13: () => fixed(1, (bytes, start) => String(bytes[start] && 1900 + bytes.readUInt8(start))),
  15: string,
  16: ({ metadata: { bits = 1 } }) =>
    fixed(
      Math.ceil(bits / 8),
      sliced((value) => bitsText(value, bits)),
    ),
  17: withFraction(4, timestampText),
  18: withFraction(5, loggedMomentText),
  19: withFraction(
    3,
    sliced((value) => timeText(loggedTimeText(value))),
  ),
  140: compressed,
  141: compressed,
  245: ({ metadata }) => counted(lengthBytes(metadata), jsonText),
  246: ({ metadata: { precision = 0, decimals = 0 } }) => decimalReading(precision, decimals),
  247: enumeration,
  248: set,
  252: string,
  254: string,
  255: ({ metadata }) => counted(lengthBytes(metadata), base64Text),
};

export function readingOf(column: LoggedColumn): Reading {
  const reading = READINGS[column.type]?.(column);
  if (reading) return reading;
  throw new Error(`the column "${column.schema.COLUMN_NAME}" has a type that the relay cannot read`);
}

function integer(size: number): (column: LoggedColumn) => Reading {
  return ({ schema }) =>
    schema.UNSIGNED
      ? fixed(size, (bytes, start) => integerText(bytes.readUIntLE(start, size)))
      : fixed(size, (bytes, start) => integerText(bytes.readIntLE(start, size)));
}

function bigintSpelling({ UNSIGNED }: ColumnSchema): Spelling {
  return (bytes, start) => {
    // Most are small, and a bigint is slow.
    if (bytes.readUInt16LE(start + 6) === 0) return integerText(bytes.readUIntLE(start, 6));
    return String(UNSIGNED ? bytes.readBigUInt64LE(start) : bytes.readBigInt64LE(start));
  };
}

/** A byte more for each two decimal places. */
function withFraction(size: number, text: Spelling): (column: LoggedColumn) => Reading {
  return ({ metadata: { decimals = 0 } }) => fixed(size + Math.ceil(decimals / 2), text);
}

function lengthBytes({ length_size, max_length = 0 }: LoggedColumn['metadata']): number {
  return length_size ?? (max_length > 255 ? 2 : 1);
}

function string({ metadata, schema }: LoggedColumn): Reading {
  return counted(lengthBytes(metadata), stringSpelling(schema));
}

function compressed({ metadata, schema }: LoggedColumn): Reading {
  return counted(lengthBytes(metadata), inflating(stringSpelling(schema)));
}

/** Counted from 1. A value that the column refused is 0. */
function enumeration({ metadata: { size = 1 }, schema: { ENUM_VALUES = [] } }: LoggedColumn): Reading {
  return fixed(size, (bytes, start) => ENUM_VALUES[bytes.readUIntLE(start, size) - 1] ?? '');
}

/** A bit for each member. */
function set({ metadata: { size = 1 }, schema: { SET_VALUES = [] } }: LoggedColumn): Reading {
  return fixed(size, (bytes, start) =>
    SET_VALUES.filter((_, nth) => bytes.readUInt8(start + (nth >> 3)) & (1 << (nth & 7))).join(','),
  );
}
