const [QUOTE, BACKSLASH] = [0x22, 0x5c];
const IS_ESCAPED = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte === QUOTE || byte === BACKSLASH),
);

/** Writes JSON as UTF-8, for where joining strings, and escaping them again, would take most of the time. */
export class JsonWriter {
  readonly #usual: Buffer;
  #bytes: Buffer;
  #length = 0;

  /** It grows beyond `usualBytes` when it must, until it is cleared. */
  constructor(usualBytes: number) {
    this.#usual = Buffer.allocUnsafe(usualBytes);
    this.#bytes = this.#usual;
  }

  clear(): void {
    this.#bytes = this.#usual;
    this.#length = 0;
  }

  /** JSON, or a piece of it, as it is. */
  add(json: string): void {
    const bytes = this.#withRoomFor(3 * json.length);
    if (json.length === 1 && json.charCodeAt(0) < 0x80) bytes[this.#length++] = json.charCodeAt(0);
    else this.#length += bytes.write(json, this.#length);
  }

  /** UTF-8, as a JSON string. */
  addQuoted(source: Buffer, start: number, end: number): void {
    this.add('"');
    for (
      let at = this.#addUntilControl(source, start, end);
      at < end;
      at = this.#addUntilControl(source, at + 1, end)
    )
      this.add(JSON.stringify(String.fromCharCode(source[at] as number)).slice(1, -1));
    this.add('"');
  }

  toString(): string {
    return this.#bytes.toString(undefined, 0, this.#length);
  }

  toBuffer(): Buffer {
    return Buffer.from(this.#bytes.subarray(0, this.#length));
  }

  /** Returns where it stopped. */
  #addUntilControl(source: Buffer, start: number, end: number): number {
    const bytes = this.#withRoomFor(2 * (end - start));
    let length = this.#length;
    let at = start;
    for (; at < end; at++) {
      const byte = source[at] as number;
      if (byte < 0x20) break;
      // Without a branch, which would be guessed wrong at every quote.
      bytes[length] = BACKSLASH;
      length += IS_ESCAPED[byte] as number;
      bytes[length++] = byte;
    }
    this.#length = length;
    return at;
  }

  #withRoomFor(more: number): Buffer {
    const needed = this.#length + more;
    if (needed > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * needed);
    return this.#bytes;
  }
}
