import { isUtf8 } from 'node:buffer';
import { Rejection } from '../../errors.ts';
import { LIMITS, TOO_DEEP, TOO_LARGE } from '../../json/limits.ts';

/** A null or an empty record takes no byte, so a few bytes could claim any number of them. */
const FREE_VALUES = 1000;
const VALUES_PER_BYTE = 8;
const TOO_MANY = `The record claims more than the limit of ${VALUES_PER_BYTE} values for each of its bytes. Check its producer.`;

/** Seven bytes hold 49 bits, which a double takes exactly. */
const SMALL_LONG_BYTES = 7;
const LONG_BYTES = 10;

/**
 * Reads Avro's primitives from one record. It trusts no length and replaces no byte, which `avsc` does:
 * there, a few damaged bytes can use up the function's memory.
 */
export class Cursor {
  readonly #bytes: Buffer;
  readonly #schemaId: number;
  #at: number;
  #valuesLeft: number;
  #sizeLeft: number = LIMITS.bytes;
  #levelsLeft: number = LIMITS.depth;

  constructor(bytes: Buffer, start: number, schemaId: number) {
    this.#bytes = bytes;
    this.#at = start;
    this.#schemaId = schemaId;
    this.#valuesLeft = FREE_VALUES + VALUES_PER_BYTE * bytes.length;
  }

  mismatch(how: string): never {
    throw new Rejection(
      `The record does not fit schema ${this.#schemaId}: ${how}. Check that it is one whole record, and that TAILRACE_SCHEMA_REGISTRY_URL is its producer's registry.`,
    );
  }

  /** Call before making values. `size` is about what they add to the record as JSON. */
  spend(values: number, size: number): void {
    this.#valuesLeft -= values;
    this.#sizeLeft -= size;
    if (this.#valuesLeft < 0) throw new Rejection(TOO_MANY);
    if (this.#sizeLeft < 0) throw new Rejection(TOO_LARGE);
  }

  enter(): void {
    if (--this.#levelsLeft < 0) throw new Rejection(TOO_DEEP);
  }

  leave(): void {
    this.#levelsLeft++;
  }

  end(): void {
    if (this.#at < this.#bytes.length) this.mismatch('bytes are left over at its end');
  }

  boolean(): boolean {
    const byte = this.#byte();
    return byte > 1 ? this.mismatch('a boolean is neither true nor false') : byte === 1;
  }

  /** A `bigint` only beyond 2^53, as from JSON. */
  long(): number | bigint {
    const start = this.#at;
    let zigzag = 0;
    for (let nth = 0, weight = 1; nth < SMALL_LONG_BYTES; nth++, weight *= 128) {
      const byte = this.#byte();
      zigzag += (byte & 0x7f) * weight;
      if (byte < 0x80) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    }
    let wide = BigInt(zigzag);
    while (this.#at - start < LONG_BYTES) {
      const shift = BigInt(7 * (this.#at - start));
      const byte = this.#byte();
      wide |= BigInt(byte & 0x7f) << shift;
      if (byte >= 0x80) continue;
      if (wide >> 64n) break;
      const value = (wide >> 1n) ^ -(wide & 1n);
      return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    }
    return this.mismatch('a long has more than 64 bits');
  }

  int(): number {
    const value = this.long();
    return typeof value === 'number' && (value | 0) === value
      ? value
      : this.mismatch('an int has more than 32 bits');
  }

  float(): number {
    return this.#bytes.readFloatLE(this.#skip(4));
  }

  double(): number {
    return this.#bytes.readDoubleLE(this.#skip(8));
  }

  /** Without a length, the record gives it. */
  binary(encoding: 'base64' | 'hex', length = this.int()): string {
    const start = this.#skip(length);
    this.spend(0, length);
    return this.#bytes.toString(encoding, start, this.#at);
  }

  string(): string {
    const start = this.#skip(this.int());
    this.spend(0, this.#at - start);
    const text = this.#bytes.toString('utf8', start, this.#at);
    if (text.includes('\ufffd') && !isUtf8(this.#bytes.subarray(start, this.#at)))
      this.mismatch('a string is not UTF-8');
    return text;
  }

  /** The branch of a union, or the symbol of an enum. */
  choice<T>(options: readonly T[]): T {
    return options[this.int()] ?? this.mismatch('a union or an enum has no such choice');
  }

  /** Calls `readItem` for each item of an array or a map. */
  items(readItem: () => void): void {
    this.enter();
    for (let count = this.int(); count !== 0; count = this.int()) {
      // A negative count is followed by the block's size.
      if (count < 0) this.long();
      const length = Math.abs(count);
      this.spend(length, 2 * length);
      for (let nth = 0; nth < length; nth++) readItem();
    }
    this.leave();
  }

  #byte(): number {
    return this.#bytes[this.#at++] ?? this.mismatch('it ends too early');
  }

  /** Returns where the skipped bytes start. */
  #skip(length: number): number {
    const start = this.#at;
    if (length < 0) this.mismatch('a length is negative');
    if (length > this.#bytes.length - start) this.mismatch('it ends too early');
    this.#at += length;
    return start;
  }
}
