import { afterAll, beforeAll, describe, onTestFinished } from 'vitest';
import { canStartMariadb, startMariadb } from '../../../lib/tooling/local/mariadb.ts';
import { startMysql } from '../../../lib/tooling/local/mysql.ts';
import { conforms } from '../conformance.ts';
import { endToEndCases } from './end-to-end.ts';
import { relayCases } from './relay.ts';
import { rowCases } from './rows.ts';
import { createDatabase, createThings } from './things.ts';

// One file, so that each server is started once.

for (const [name, start] of [
  ['MySQL', startMysql],
  ['MariaDB', startMariadb],
] as const) {
  const isMariaDb = name === 'MariaDB';
  describe.skipIf(isMariaDb && !canStartMariadb())(name, () => {
    let server: Awaited<ReturnType<typeof start>>;
    beforeAll(async () => {
      server = await start();
    });
    afterAll(() => server?.stop());
    const closed = <Opened extends { close(): Promise<void> }>(opened: Opened) => {
      onTestFinished(opened.close);
      return opened;
    };
    const create = async (schema?: string) => closed(await createDatabase(server.url, schema));

    rowCases(create, isMariaDb);
    relayCases(create, isMariaDb);
    if (!isMariaDb) endToEndCases(create);
    conforms(name, async () => closed(await createThings(server.url)));
  });
}
