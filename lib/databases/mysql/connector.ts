import type { Connector } from '../connector.ts';
import type { Log } from '../kept/log.ts';
import { relayingFrom, trialStreamOf } from '../kept/relaying.ts';
import { locate } from './binlog/locate.ts';
import { openBinlog } from './binlog/stream.ts';
import type { Where } from './binlog/where.ts';
import { mysql } from './database.ts';
import { lackedByServer, lackedTables } from './inspect/needs.ts';
import { tableFacts } from './schema/catalog.ts';
import { describeTables } from './schema/describe.ts';
import { serverAt, withSession } from './server.ts';
import { tableNamed } from './sql.ts';

const log: Log<Where> = { name: 'the binary log', locate, open: openBinlog };

export const connector: Connector = {
  name: 'mysql',
  tables: () => ({ ...mysql(), hidesChanges: true }),
  describeTables: () => withSession(serverAt({}), 'describe its tables', describeTables),
  ...relayingFrom(log),
  trial: {
    openStream: trialStreamOf(log),
    lacks(sync) {
      const server = serverAt({});
      return withSession(server, 'be checked', async (session) => [
        ...(await lackedByServer(server, session)),
        ...(await lackedTables(session, sync)),
      ]);
    },
    estimateRows: (table) =>
      withSession(serverAt({}), `look up ${table}`, async (session) => {
        const facts = await tableFacts(session, tableNamed(table, session.database));
        return Number(facts?.estimate) || undefined;
      }),
  },
};
