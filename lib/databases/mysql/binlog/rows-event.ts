import { inflateSync } from 'node:zlib';

/** Rows that one statement wrote to one table. The first three members are as in the driver's events. */
export interface RowsEvent {
  getTypeName(): 'Rows';
  size: number;
  nextPosition: number;
  op: 'insert' | 'update' | 'delete';
  tableId: number;
  /** A bit for each column that a row's image holds. An update has two images: the old one, then the new. */
  present: Buffer[];
  /** The images, one after another. */
  images(): Buffer;
}

const OPS = ['insert', 'update', 'delete'] as const;
/** Each kind has three numbers, one for each of `OPS`. Only MariaDB compresses. */
const KINDS = [
  { first: 23, hasExtras: false, isCompressed: false },
  { first: 30, hasExtras: true, isCompressed: false },
  { first: 166, hasExtras: false, isCompressed: true },
  { first: 169, hasExtras: true, isCompressed: true },
];
const AT = { type: 4, nextPosition: 13, tableId: 19, extras: 27 };
/** A larger count follows this byte, in two. */
const LONG_COUNT = 252;

/** `event` is as it is logged, less its checksum. Undefined for any other kind of event. */
export function rowsEventOf(event: Buffer): RowsEvent | undefined {
  const type = event.readUInt8(AT.type);
  const kind = KINDS.find(({ first }) => type >= first && type < first + OPS.length);
  if (!kind) return undefined;
  const op = OPS[type - kind.first] as RowsEvent['op'];
  const countAt = AT.extras + (kind.hasExtras ? event.readUInt16LE(AT.extras) : 0);
  const isLong = event.readUInt8(countAt) === LONG_COUNT;
  const width = Math.ceil((isLong ? event.readUInt16LE(countAt + 1) : event.readUInt8(countAt)) / 8);
  const start = countAt + (isLong ? 3 : 1);
  const present = (op === 'update' ? [start, start + width] : [start]).map((at) =>
    event.subarray(at, at + width),
  );
  const rest = event.subarray(start + present.length * width);
  return {
    getTypeName: () => 'Rows',
    size: event.length,
    nextPosition: event.readUInt32LE(AT.nextPosition),
    op,
    tableId: event.readUIntLE(AT.tableId, 6),
    present,
    // The low bits of the first byte say how many more hold the inflated size.
    images: () => (kind.isCompressed ? inflateSync(rest.subarray(1 + (rest.readUInt8(0) & 7))) : rest),
  };
}
