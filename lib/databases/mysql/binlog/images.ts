import { type Cell, type RelayOperation, UNSENT } from '../../../events/formats/relayed.ts';
import { updateOf } from '../../relay/encode.ts';
import type { RowsEvent } from './rows-event.ts';
import { hasBit } from './values/bits.ts';
import type { Reading } from './values/spelling.ts';

const NOTHING: Buffer = Buffer.alloc(0);

/** Reads the rows of one table. An image of a row has a bit for each of its columns that is null, then the other values. */
export class ImageReader {
  readonly #readings: readonly Reading[];
  readonly #blank: readonly Cell[];
  /** Where each value of the last old image starts and ends. */
  readonly #spans: Uint32Array;
  #bytes = NOTHING;
  #at = 0;

  /** Only the first `kept` of the logged columns are wanted. */
  constructor(readings: readonly Reading[], kept: number) {
    this.#readings = readings;
    this.#blank = Array.from({ length: kept }, (): Cell => UNSENT);
    this.#spans = new Uint32Array(2 * readings.length);
  }

  operationsIn({ op, present, images }: RowsEvent): RelayOperation[] {
    const [first = [], second = []] = present.map((bits) => this.#columnsIn(bits));
    if (first.length + second.length === 0)
      throw new Error('it is logged without any column: set binlog_row_image = FULL in every session');
    const operations: RelayOperation[] = [];
    this.#bytes = images();
    this.#at = 0;
    while (this.#at < this.#bytes.length) {
      const cells = this.#read(first);
      operations.push(op === 'update' ? updateOf(cells, this.#read(second, cells)) : [op, cells]);
    }
    // Thousands of tables must not each hold on to an event.
    this.#bytes = NOTHING;
    return operations;
  }

  #columnsIn(bits: Buffer): number[] {
    return this.#readings.map((_, column) => column).filter((column) => hasBit(bits, 0, column));
  }

  #read(columns: readonly number[], old?: readonly Cell[]): Cell[] {
    const bytes = this.#bytes;
    const nulls = this.#at;
    const cells = this.#blank.slice();
    this.#at += (columns.length + 7) >> 3;
    for (let nth = 0; nth < columns.length; nth++) {
      const column = columns[nth] as number;
      const cell = hasBit(bytes, nulls, nth) ? null : this.#readValue(column, old?.[column]);
      if (column < cells.length) cells[column] = cell;
    }
    return cells;
  }

  #readValue(column: number, old: Cell | undefined): string {
    const { size, isCounted, text } = this.#readings[column] as Reading;
    const bytes = this.#bytes;
    const start = isCounted ? this.#at + size : this.#at;
    const end = start + (isCounted ? bytes.readUIntLE(this.#at, size) : size);
    if (end > bytes.length) throw new Error('it does not fit the types of its columns');
    this.#at = end;
    // An update leaves most values as they were, and comparing costs less than spelling.
    if (typeof old === 'string' && this.#repeats(column, start, end)) return old;
    this.#spans[2 * column] = start;
    this.#spans[2 * column + 1] = end;
    return text(bytes, start, end);
  }

  #repeats(column: number, start: number, end: number): boolean {
    const bytes = this.#bytes;
    const shift = start - (this.#spans[2 * column] as number);
    if (end - shift !== this.#spans[2 * column + 1]) return false;
    for (let at = start; at < end; at++) if (bytes[at] !== bytes[at - shift]) return false;
    return true;
  }
}
