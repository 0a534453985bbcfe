import { afterAll, beforeAll, describe, onTestFinished } from 'vitest';
import { canStartMongodb, startMongodb } from '../../../lib/tooling/local/mongodb.ts';
import type { LocalDatabase } from '../../../lib/tooling/local/postgres.ts';
import { conforms } from '../conformance.ts';
import { describeRelay } from './relay.ts';
import { describeRows } from './rows.ts';
import { describeStarter } from './starter.ts';
import { createThings, SETTINGS } from './things.ts';

// One file, so that the server starts once.

describe.skipIf(!canStartMongodb())('MongoDB', () => {
  let server: LocalDatabase;
  beforeAll(async () => {
    server = await startMongodb({ settings: SETTINGS });
  }, 300_000);
  afterAll(() => server?.stop());

  async function create() {
    const things = await createThings(server.url);
    onTestFinished(things.close);
    return things;
  }

  conforms('MongoDB', create);
  describeRows(create);
  describeRelay(create);
  describeStarter(create);
});
