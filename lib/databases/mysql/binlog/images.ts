import { type Cell, type RelayOperation, UNSENT } from '../../../events/formats/relayed.ts';
import { updateOf } from '../../relay/encode.ts';
import type { RowsEvent } from './rows-event.ts';
import type { Reading } from './values/spelling.ts';

/** A row, and where in the event each of its values starts and ends. */
interface Image {
  cells: Cell[];
  spans: number[];
}

const hasBit = (bytes: Buffer, start: number, nth: number): boolean =>
  ((bytes[start + (nth >> 3)] as number) & (1 << (nth & 7))) !== 0;

/** `readings` are of all the logged columns, of which the first `kept` are wanted. */
export function operationsIn(event: RowsEvent, readings: readonly Reading[], kept: number): RelayOperation[] {
  const { op, present } = event;
  const bytes = event.images();
  const nullBytes = present.map((bits) =>
    Math.ceil(readings.filter((_, nth) => hasBit(bits, 0, nth)).length / 8),
  );
  let at = 0;

  /** An image has a bit for each of its columns that is null, then the other values. */
  function read(side: number, image: Image, old?: Image): Cell[] {
    const [bits, nulls] = [present[side] as Buffer, at];
    const cells: Cell[] = [];
    at += nullBytes[side] as number;
    for (let column = 0, held = 0; column < readings.length; column++) {
      let cell: Cell = UNSENT;
      if (hasBit(bits, 0, column)) cell = hasBit(bytes, nulls, held++) ? null : readValue(column, image, old);
      if (column < kept) cells.push(cell);
    }
    image.cells = cells;
    return cells;
  }

  function readValue(column: number, { spans }: Image, old?: Image): string {
    const { size, isCounted, text } = readings[column] as Reading;
    const start = isCounted ? at + size : at;
    at = start + (isCounted ? bytes.readUIntLE(at, size) : size);
    if (at > bytes.length) throw new Error('a logged row does not fit its table');
    spans[2 * column] = start;
    spans[2 * column + 1] = at;
    // An update leaves most values as they were, and comparing costs less than spelling.
    const before = old?.cells[column];
    return typeof before === 'string' && repeats(start, old as Image, column)
      ? before
      : text(bytes, start, at);
  }

  function repeats(start: number, { spans }: Image, column: number): boolean {
    const shift = start - (spans[2 * column] as number);
    if (at - shift !== spans[2 * column + 1]) return false;
    for (let one = start; one < at; one++) if (bytes[one] !== bytes[one - shift]) return false;
    return true;
  }

  const [first, second]: [Image, Image] = [
    { cells: [], spans: [] },
    { cells: [], spans: [] },
  ];
  const operations: RelayOperation[] = [];
  while (at < bytes.length) {
    const cells = read(0, first);
    operations.push(op === 'update' ? updateOf(cells, read(1, second, first)) : [op, cells]);
  }
  return operations;
}
