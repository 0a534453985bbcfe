import type { Collection, Document, FindOptions } from 'mongodb';
import { keyText } from '../../../config/ids.ts';
import type { Key, ReadOptions } from '../../../config/row-source.ts';
import { ConfigError } from '../../../errors.ts';
import type { Commit, Row } from '../../../events/change.ts';
import { RELAY_POSITION } from '../../../events/formats/mongodb-relay.ts';
import type { Connection, Driver } from '../server.ts';
import { rowOf } from '../values.ts';
import { meaningsOf } from './keys.ts';

export interface Found {
  /** With the driver's types. */
  document: Document;
  row: Row;
  key: Key;
}

/** Reads of one collection by one key, which see the commits that they were asked to. */
export interface Session {
  driver: Driver;
  namespace: string;
  columns: readonly string[];
  find(filter: Document, options?: FindOptions): Promise<Found[]>;
}

/** Keeps a query far below 16 MB. */
const MEANINGS_AT_ONCE = 10_000;

/** Where the cluster time begins in a position of each kind. */
const CLUSTER_TIME_AT: Record<string, number> = { [RELAY_POSITION]: 1, mongodb: 0 };

export async function inSession<T>(
  { driver, client, hasClusterTime }: Connection,
  collection: Collection,
  columns: readonly string[],
  { commits, signal }: ReadOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const unfit = columns.find((column) => /^\$|\./.test(column));
  if (unfit !== undefined || columns.length === 0)
    throw new ConfigError(
      `The key of ${collection.namespace} must be fields at the top of its documents, without "." or a leading "$". Correct \`key\`.`,
    );
  // A primary that was deposed, or has just been elected, may not show a change yet. This makes the read wait.
  const times = hasClusterTime ? commits.flatMap(clusterTimeOf) : [];
  const session = times.length > 0 ? client.startSession({ causalConsistency: true }) : undefined;
  for (const time of times) session?.advanceOperationTime(new driver.Timestamp(time));

  async function find(filter: Document, options?: FindOptions): Promise<Found[]> {
    const documents = await collection.find(filter, { ...options, session, signal }).toArray();
    return documents.map((document) => {
      const row = rowOf(driver, document);
      return { document, row, key: columns.map((column) => keyText(row[column])) };
    });
  }
  try {
    return await work({ driver, namespace: collection.namespace, columns, find });
  } finally {
    await session?.endSession();
  }
}

function clusterTimeOf({ position }: Commit): { t: number; i: number }[] {
  const at = position && CLUSTER_TIME_AT[position.kind];
  if (!position || at === undefined) return [];
  return [{ t: Number(position.sequence[at]), i: Number(position.sequence[at + 1]) }];
}

export const nameOfKey = (key: Key): string => JSON.stringify(key);

/** Every document whose key is spelled as one of these. Two may share a spelling. */
export async function findByKeys(
  { driver, columns, find }: Session,
  keys: readonly Key[],
  options?: FindOptions,
): Promise<Found[]> {
  const found: Found[] = [];
  const distinct = [...new Map(keys.map((key) => [nameOfKey(key), key]))];
  let [wanted, meanings, count] = [new Set<string>(), [] as unknown[][][], 0];
  for (const [at, [name, key]] of distinct.entries()) {
    const own = meaningsOf(driver, key);
    wanted.add(name);
    meanings.push(own);
    count += own.flat().length;
    if (count < MEANINGS_AT_ONCE && at < distinct.length - 1) continue;
    const among = (values: unknown[][]): Document =>
      Object.fromEntries(columns.map((column, nth) => [column, { $in: values[nth] }]));
    const filter = columns.length === 1 ? among([meanings.flat(2)]) : { $or: meanings.map(among) };
    // A collation also finds "A" for "a", and 1.0 equals 1, but those are other documents' ids.
    for (const one of await find(filter, options)) if (wanted.has(nameOfKey(one.key))) found.push(one);
    [wanted, meanings, count] = [new Set(), [], 0];
  }
  return found;
}
