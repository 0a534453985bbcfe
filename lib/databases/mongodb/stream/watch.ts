import type { ChangeStream, ChangeStreamOptions, Db, Document, MongoClient } from 'mongodb';
import { isFamily, ownColumns } from '../../../config/family.ts';
import { linksOf } from '../../../config/links.ts';
import type { Sync } from '../../../config/sync.ts';
import { steadyColumnsOf, tablesIn } from '../../relay/interest.ts';
import { expressionOf, listedIn, type Namespace, namespacesOf } from '../collections.ts';
import type { Connection } from '../server.ts';
import type { ClusterTime, ResumeToken, Where } from './place.ts';

/** What the pipeline leaves of an event. */
export interface StreamEvent {
  _id: ResumeToken;
  operationType: string;
  clusterTime: ClusterTime;
  ns?: { db: string; coll: string };
  to?: { db: string; coll: string };
  documentKey?: Document;
  fullDocument?: Document | null;
  fullDocumentBeforeChange?: Document | null;
}

export type Watching = ChangeStream<Document, StreamEvent>;

/** What the configuration asks of the server. */
export interface Watch {
  /** The URL's database if that will do, since the whole cluster takes a wider role. */
  scope: Db | MongoClient;
  from(where: Where): Watching;
}

/** Also bounds the memory, as does the server's limit of 16 MB for a batch. */
const BATCH_EVENTS = 1_000;
export const AWAIT_MS = 250;

const KEPT = ['operationType', 'clusterTime', 'ns', 'to', 'documentKey', 'fullDocument'];

export async function watchFor(connection: Connection, sync: Sync): Promise<Watch> {
  const { driver, client, home } = connection;
  const namespaces = await watchedBy(connection, sync);
  const scope = namespaces.every(({ database }) => database === home.databaseName) ? home : client;
  const old = oldFieldsOf(sync);
  const wanted = [
    ...namespaces.flatMap((one) => [matching('ns', one), matching('to', one)]),
    { operationType: 'invalidate' },
  ];
  // With a whole pre-image, or the description of its update, an event could pass 16 MB and stop the stream.
  const kept = [...KEPT, ...old.map((field) => `fullDocumentBeforeChange.${field}`)];
  const pipeline = [
    { $match: { $or: wanted } },
    { $project: Object.fromEntries(kept.map((path) => [path, 1])) },
  ];
  const options: ChangeStreamOptions = {
    fullDocument: 'updateLookup',
    ...(old.length > 1 && { fullDocumentBeforeChange: 'whenAvailable' }),
    batchSize: BATCH_EVENTS,
    maxAwaitTimeMS: AWAIT_MS,
  };
  return {
    scope,
    from({ token, typeBits, isInvalidated, start }) {
      const rest = typeBits && { _typeBits: driver.Binary.createFromBase64(typeBits) };
      const place = token
        ? { [isInvalidated ? 'startAfter' : 'resumeAfter']: { _data: token, ...rest } }
        : { startAtOperationTime: new driver.Timestamp(start) };
      return scope.watch<Document, StreamEvent>(pipeline, { ...options, ...place });
    },
  };
}

async function watchedBy(connection: Connection, sync: Sync): Promise<Namespace[]> {
  const home = connection.home.databaseName;
  const namespaces: Namespace[] = [];
  for (const name of tablesIn(sync)) {
    const all = namespacesOf(name, home);
    const isAtHome = all.length > 1 && !isFamily(name) && (await listedIn(connection, home, name)).length > 0;
    namespaces.push(...(isAtHome ? all.slice(0, 1) : all));
  }
  return namespaces;
}

function matching(member: 'ns' | 'to', { database, collection }: Namespace): Document {
  const like = (name: string): string | RegExp => (isFamily(name) ? expressionOf(name) : name);
  return { [`${member}.db`]: like(database), [`${member}.coll`]: like(collection) };
}

/** `_id`, and the fields of which the workers must also see the value before a change. */
function oldFieldsOf({ transformers }: Sync): string[] {
  const fields = transformers.flatMap((transformer) => [
    ...steadyColumnsOf({ transformer, type: transformer.type }),
    ...linksOf(transformer).flatMap(({ columns }) => columns),
  ]);
  return [...new Set(['_id', ...ownColumns(fields)])];
}
