import { type Cell, UNSENT } from '../../../events/formats/relayed.ts';

export interface Relation {
  tag: 'relation';
  oid: number;
  schema: string;
  name: string;
  hasFullIdentity: boolean;
  columns: { name: string; type: number; inIdentity: boolean }[];
}

export interface RowFrame {
  tag: 'insert' | 'update' | 'delete';
  lsn: bigint;
  oid: number;
  /** Empty for a delete. */
  row: Cell[];
  /** Columns outside the replica identity are null in it, whatever they held. */
  old?: Cell[];
}

/** What the server sends on a replication connection, with version 1 of `pgoutput`. */
export type Frame =
  | Relation
  | RowFrame
  | { tag: 'begin'; commitLsn: bigint; time: number; transaction: number }
  | { tag: 'commit'; end: bigint }
  | { tag: 'truncate'; lsn: bigint; oids: number[] }
  | { tag: 'keepalive'; end: bigint; wantsReply: boolean };

/** Postgres counts microseconds from 2000. */
const EPOCH_MS = Date.UTC(2000, 0, 1);

/** Undefined for what the relay has no use for: origins and types. Keeps no reference to `bytes`. */
export function parseFrame(bytes: Buffer): Frame | undefined {
  const read = new Reader(bytes);
  if (read.letter() === 'k') {
    return { tag: 'keepalive', end: read.uint64(), wantsReply: read.skip(8).uint(1) === 1 };
  }
  const lsn = read.uint64();
  switch (read.skip(16).letter()) {
    case 'B':
      return { tag: 'begin', commitLsn: read.uint64(), time: read.time(), transaction: read.uint(4) };
    case 'C':
      return { tag: 'commit', end: read.skip(9).uint64() };
    case 'R':
      return parseRelation(read);
    case 'I':
      return { tag: 'insert', lsn, oid: read.uint(4), row: read.skip(1).tuple() };
    case 'D':
      return { tag: 'delete', lsn, oid: read.uint(4), row: [], old: read.skip(1).tuple() };
    case 'U': {
      const oid = read.uint(4);
      const old = read.letter() === 'N' ? undefined : read.tuple();
      return { tag: 'update', lsn, oid, old, row: read.skip(old ? 1 : 0).tuple() };
    }
    case 'T': {
      const length = read.uint(4);
      read.skip(1);
      return { tag: 'truncate', lsn, oids: Array.from({ length }, () => read.uint(4)) };
    }
    default:
      return undefined;
  }
}

function parseRelation(read: Reader): Relation {
  const [oid, schema, name] = [read.uint(4), read.name(), read.name()];
  const hasFullIdentity = read.letter() === 'f';
  const columns = Array.from({ length: read.uint(2) }, () => {
    const column = { inIdentity: read.uint(1) === 1, name: read.name(), type: read.uint(4) };
    read.skip(4);
    return column;
  });
  return { tag: 'relation', oid, schema, name, hasFullIdentity, columns };
}

/** Tells the server that it need not send any transaction again whose commit starts before `confirmed`. */
export function statusFrame(confirmed: bigint, wantsReply: boolean): Buffer {
  const frame = Buffer.alloc(34);
  frame.write('r');
  for (const at of [1, 9, 17]) frame.writeBigUInt64BE(confirmed, at);
  frame.writeBigInt64BE(BigInt(Date.now() - EPOCH_MS) * 1000n, 25);
  frame.writeUInt8(Number(wantsReply), 33);
  return frame;
}

class Reader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  skip(length: number): this {
    this.#at += length;
    return this;
  }

  uint(length: number): number {
    return this.#bytes.readUIntBE(this.skip(length).#at - length, length);
  }

  uint64(): bigint {
    return this.#bytes.readBigUInt64BE(this.skip(8).#at - 8);
  }

  letter(): string {
    return String.fromCharCode(this.uint(1));
  }

  time(): number {
    return Number(this.uint64() / 1000n) + EPOCH_MS;
  }

  name(): string {
    const text = this.#text(this.#bytes.indexOf(0, this.#at) - this.#at);
    this.skip(1);
    return text;
  }

  tuple(): Cell[] {
    const cells: Cell[] = [];
    for (let left = this.uint(2); left > 0; left--) {
      const form = this.letter();
      if (form === 't') cells.push(this.#text(this.uint(4)));
      else cells.push(form === 'n' ? null : UNSENT);
    }
    return cells;
  }

  #text(length: number): string {
    return this.#bytes.toString('utf8', this.#at, this.skip(length).#at);
  }
}
