import { randomUUID } from 'node:crypto';
import { MongoClient } from 'mongodb';
import type { Thing, Things } from '../conformance.ts';

/** For `startMongodb`: `loseHistory` needs a fail point. */
export const SETTINGS = { enableTestCommands: '1' };

/** A new database on the server at `serverUrl`, with an empty collection of things. The caller closes it. */
export async function createThings(serverUrl: string) {
  const name = `test_${randomUUID().slice(0, 8)}`;
  const url = Object.assign(new URL(serverUrl), { pathname: name }).href;
  const client = new MongoClient(url);
  const db = client.db();
  const things = await db.createCollection<{ _id: number; title: string }>('things');

  /** Has the server answer Tailrace's next such command with this error. */
  const failNext = (command: string, errorCode: number, more = {}) =>
    client.db('admin').command({
      configureFailPoint: 'failCommand',
      mode: { times: 1 },
      data: { failCommands: [command], errorCode, appName: 'tailrace', ...more },
    });

  const adapter: Things = {
    name,
    url,
    key: '_id',
    put: (rows) =>
      things.bulkWrite(
        rows.map(({ id, title }) => ({
          updateOne: { filter: { _id: id }, update: { $set: { title } }, upsert: true },
        })),
      ),
    remove: (ids) => things.deleteMany({ _id: { $in: ids } }),
    // An _id cannot be updated.
    rekey: (from, to) =>
      client.withSession((session) =>
        session.withTransaction(async () => {
          const thing = await things.findOneAndDelete({ _id: from }, { session });
          if (thing) await things.insertOne({ ...thing, _id: to }, { session });
        }),
      ),
    all: () =>
      things
        .find()
        .map(({ _id, title }): Thing => ({ id: _id, title }))
        .toArray(),
    // The oplog cannot be cut on demand, so the next relay is told ChangeStreamHistoryLost.
    loseHistory: () => failNext('aggregate', 286),
  };
  return { ...adapter, client, db, failNext, close: () => client.close() };
}

export type Create = () => ReturnType<typeof createThings>;
