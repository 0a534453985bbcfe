import { afterAll, beforeAll, describe, onTestFinished } from 'vitest';
import { canStartMariadb, startMariadb } from '../../../lib/tooling/local/mariadb.ts';
import { canStartMysql, startMysql } from '../../../lib/tooling/local/mysql.ts';
import { conforms } from '../conformance.ts';
import { endToEndCases } from './end-to-end.ts';
import { loggedValueCases } from './logged-values.ts';
import { relayCases } from './relay.ts';
import { rowCases } from './rows.ts';
import { createDatabase, createThings } from './things.ts';

// One file, so that each server is started once.

for (const [name, start, canStart] of [
  ['MySQL', startMysql, canStartMysql],
  ['MariaDB', startMariadb, canStartMariadb],
] as const) {
  const isMariaDb = name === 'MariaDB';
  describe.skipIf(!canStart())(name, () => {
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
    loggedValueCases(create, isMariaDb);
    relayCases(create, isMariaDb);
    if (!isMariaDb) endToEndCases(create);
    conforms(name, async () => closed(await createThings(server.url)));
  });
}
