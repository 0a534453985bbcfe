import { TailraceError } from '../../../errors.ts';
import { type FilePlace, isBefore, type Point, pointOf, type Where } from './where.ts';

/** The GTIDs so far, in either server's form. */
export interface Gtids<Gtid> {
  add(gtid: Gtid): void;
  toString(): string;
}

export function logWasReset(): TailraceError {
  return new TailraceError(
    'The binary log has been reset, or has stopped coming. The relay will look for its place again.',
  );
}

/** How far the log has been read, as of the last transaction's end. */
export class Cursor<Gtid> {
  readonly #server: string;
  readonly #gtids: Gtids<Gtid>;
  /** The log's end, as it was at the start. */
  readonly #end: Point;
  #file: FilePlace;
  #number: number;
  #nextName: string | undefined;
  /** The server is still passing over the transactions that the relay has had from another. */
  #isSkipping: boolean;

  constructor({ server, at }: Where, gtids: Gtids<Gtid>, end: Point) {
    this.#server = server;
    this.#gtids = gtids;
    this.#end = end;
    this.#file = at ? { ...at } : { name: '', offset: 0, born: 0 };
    this.#number = at ? pointOf(at).file : 0;
    this.#isSkipping = !at;
  }

  get point(): Point {
    return { file: this.#number, offset: this.#file.offset };
  }

  get where(): Where {
    return {
      server: this.#server,
      gtids: String(this.#gtids),
      ...(!this.#isSkipping && { at: { ...this.#file } }),
    };
  }

  /** The next file is named before it begins. */
  announce(name: string): void {
    this.#nextName = name;
  }

  beginFile(born: number): void {
    const name = this.#nextName ?? this.#file.name;
    if (name === this.#file.name && born === this.#file.born) return;
    const { file } = pointOf({ name, offset: 0 });
    if (file <= this.#number) throw logWasReset();
    this.#file = { name, offset: 4, born };
    this.#number = file;
  }

  /** An event that the server makes up has no offset, or one in another file. */
  passTo(offset: number, name = this.#file.name): void {
    if (name === this.#file.name && offset > this.#file.offset) this.#file.offset = offset;
    if (!isBefore(this.point, this.#end)) this.#isSkipping = false;
  }

  commit(gtid: Gtid | undefined, offset: number): void {
    if (gtid !== undefined) this.#gtids.add(gtid);
    this.#isSkipping = false;
    this.passTo(offset);
  }
}
