import type { Binary } from 'mongodb';
import type { Connection } from '../server.ts';

export interface ClusterTime {
  t: number;
  i: number;
}

/** A place in a change stream. It is stored. */
export interface Where {
  /** The replica set and the database. */
  source: string;
  /** Where the stream began, for as long as it has given no token. */
  start: ClusterTime;
  token?: string;
  /** The rest of the token, in base64. The server needs it where the last change's key was a decimal, for one. */
  typeBits?: string;
  /** The token is of the event that ends a dropped database's stream. */
  isInvalidated?: boolean;
  /** Of the last change before this place. A server that lacks that change has another history. */
  witness?: ClusterTime;
}

export interface ResumeToken {
  _data: string;
  _typeBits?: Binary;
}

export function storedToken({ _data, _typeBits }: ResumeToken): Pick<Where, 'token' | 'typeBits'> {
  return { token: _data, typeBits: _typeBits?.toString('base64') };
}

export function compareTimes(a: ClusterTime, b: ClusterTime): number {
  return a.t - b.t || a.i - b.i;
}

export function timeOf({ t, i }: ClusterTime): ClusterTime {
  return { t, i };
}

/** MongoDB's tokens begin with their cluster time. DocumentDB's do not. */
export function timeInToken(token: string | undefined): ClusterTime | undefined {
  const [, t, i] = /^82([0-9A-F]{8})([0-9A-F]{8})/i.exec(token ?? '') ?? [];
  return t && i ? { t: Number.parseInt(t, 16), i: Number.parseInt(i, 16) } : undefined;
}

export interface Present {
  /** The place after all that a read can see. */
  end: Where;
  /** Of the last write. */
  written: ClusterTime;
  /** By this machine's clock. */
  askedAt: number;
}

export async function presentOf({ home }: Connection): Promise<Present> {
  const askedAt = Date.now();
  const { setName = '', lastWrite, operationTime, localTime } = await home.command({ hello: 1 });
  const written = timeOf(operationTime ?? { t: Math.floor(Number(localTime ?? askedAt) / 1000), i: 0 });
  const { t, i } = lastWrite?.majorityOpTime?.ts ?? written;
  return { end: { source: `${setName}/${home.databaseName}`, start: { t, i: i + 1 } }, written, askedAt };
}
