import type { ColumnSchema } from '@vlasky/zongji';
import { bitsText, floatText, timeText } from '../../forms.ts';
import { hasBit } from './bits.ts';
import { textSpelling } from './charsets.ts';
import { decimalReading } from './decimals.ts';
import { integerText } from './digits.ts';
import { jsonText } from './json.ts';
import { oldDatetime, oldTime, oldTimestamp } from './old-times.ts';
import { counted, fixed, type Reading, type Spelling, sliced, unreadable } from './spelling.ts';
import { base64Text, inflating, stringSpelling } from './strings.ts';
import { dateText, loggedMomentText, loggedTimeText, timestampText } from './times.ts';
import { TYPES } from './types.ts';

// The driver's reading of rows loses something of JSON, times, years, geometries, addresses and some character sets.
// It also takes as long as all else that the relay does. So the driver describes the columns, and they are read here.

export interface LoggedColumn {
  /** The log's number for it. */
  type: number;
  metadata: Partial<
    Record<'size' | 'bits' | 'precision' | 'decimals' | 'max_length' | 'length_size', number>
  >;
  schema: ColumnSchema;
  /** Of an ENUM or a SET. */
  labels?: Buffer[];
}

const READINGS: Record<number, (column: LoggedColumn) => Reading> = {
  [TYPES.TINY]: integer(1),
  [TYPES.SHORT]: integer(2),
  [TYPES.LONG]: integer(4),
  [TYPES.FLOAT]: () => fixed(4, (bytes, start) => floatText(bytes.readFloatLE(start))),
  [TYPES.DOUBLE]: () => fixed(8, (bytes, start) => String(bytes.readDoubleLE(start))),
  [TYPES.TIMESTAMP]: ({ schema }) => oldTimestamp(schema.COLUMN_TYPE),
  [TYPES.LONGLONG]: ({ schema }) => fixed(8, bigintSpelling(schema)),
  [TYPES.INT24]: integer(3),
  [TYPES.DATE]: () => fixed(3, dateText),
  [TYPES.TIME]: ({ schema }) => oldTime(schema.COLUMN_TYPE),
  [TYPES.DATETIME]: ({ schema }) => oldDatetime(schema.COLUMN_TYPE),
  [TYPES.YEAR]: () => fixed(1, (bytes, start) => String(bytes[start] && 1900 + bytes.readUInt8(start))),
  [TYPES.VARCHAR]: string,
  [TYPES.BIT]: ({ metadata: { bits = 1 } }) =>
    fixed(
      Math.ceil(bits / 8),
      sliced((value) => bitsText(value, bits)),
    ),
  [TYPES.TIMESTAMP2]: withFraction(4, timestampText),
  [TYPES.DATETIME2]: withFraction(5, loggedMomentText),
  [TYPES.TIME2]: withFraction(
    3,
    sliced((value) => timeText(loggedTimeText(value))),
  ),
  [TYPES.BLOB_COMPRESSED]: compressed,
  [TYPES.VARCHAR_COMPRESSED]: compressed,
  [TYPES.JSON]: ({ metadata }) => counted(lengthBytes(metadata), jsonText),
  [TYPES.DECIMAL]: ({ metadata: { precision = 0, decimals = 0 } }) => decimalReading(precision, decimals),
  [TYPES.ENUM]: enumeration,
  [TYPES.SET]: set,
  [TYPES.BLOB]: string,
  [TYPES.STRING]: string,
  [TYPES.GEOMETRY]: ({ metadata }) => counted(lengthBytes(metadata), base64Text),
};

export function readingOf(column: LoggedColumn): Reading {
  return (
    READINGS[column.type]?.(column) ??
    fixed(0, unreadable(`"${column.schema.COLUMN_NAME}" has a type that is not known`))
  );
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

/** Decoded at the first value, since an unknown character set matters only then. */
function labelsOf({ labels, schema }: LoggedColumn): () => string[] {
  const text = textSpelling(schema.CHARACTER_SET_NAME ?? 'utf8mb4', schema.COLUMN_NAME);
  let texts: string[] | undefined;
  return () => {
    if (!labels) throw new Error(`the labels of "${schema.COLUMN_NAME}" are not logged`);
    texts ??= labels.map((label) => text(label, 0, label.length));
    return texts;
  };
}

/** Counted from 1. A value that the column refused is 0. */
function enumeration(column: LoggedColumn): Reading {
  const [size, labels] = [column.metadata.size ?? 1, labelsOf(column)];
  return fixed(size, (bytes, start) => labels()[bytes.readUIntLE(start, size) - 1] ?? '');
}

/** A bit for each member. The server prints no comma after an empty first one. */
function set(column: LoggedColumn): Reading {
  const labels = labelsOf(column);
  return fixed(column.metadata.size ?? 1, (bytes, start) =>
    labels()
      .filter((_, nth) => hasBit(bytes, start, nth))
      .join(',')
      .replace(/^,/, ''),
  );
}
