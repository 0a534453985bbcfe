import type { Connector } from '../connector.ts';
import { relayingFrom, trialStreamOf } from '../kept/relaying.ts';
import { lacks } from './checks.ts';
import { collectionNamed, collectionOf, listedAs, listedIn } from './collections.ts';
import { mongodb } from './database.ts';
import { withConnection } from './server.ts';
import { log } from './stream/log.ts';
import { rowOf } from './values.ts';

export const connector: Connector = {
  name: 'mongodb',
  ...relayingFrom(log),
  tables() {
    const { collection, close } = mongodb();
    return { table: collection, close };
  },
  describeTables: () =>
    withConnection({}, 'list its collections', async (connection) => {
      const listed = await listedIn(connection, connection.home.databaseName);
      const names = listed.filter(({ unfit }) => !unfit).map(({ member }) => member.$table);
      return names.sort().map((name) => ({ name, columns: [], key: ['_id'], references: [] }));
    }),
  sampling: {
    method: 'collection',
    rows: (name, size) =>
      withConnection({}, `sample ${name}`, async (connection) => {
        const collection = await collectionNamed(connection, name);
        const documents = await collection
          .aggregate([{ $sample: { size } }], { allowDiskUse: true })
          .toArray();
        return documents.map((document) => rowOf(connection.driver, document));
      }),
  },
  trial: {
    lacks: (sync) => withConnection({}, 'be checked', (connection) => lacks(connection, sync)),
    openStream: trialStreamOf(log),
    estimateRows: (name) =>
      withConnection({}, `count ${name}`, async (connection) => {
        let rows = 0;
        for (const listed of await listedAs(connection, name))
          if (!listed.unfit) rows += Number(await collectionOf(connection, listed).estimatedDocumentCount());
        return rows;
      }),
  },
};
