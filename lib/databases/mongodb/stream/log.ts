import type { Sync } from '../../../config/sync.ts';
import { ConfigError } from '../../../errors.ts';
import { endsWithin } from '../../../timeouts.ts';
import type { ChangeBatch, ChangeStream } from '../../connector.ts';
import type { Log, Reading } from '../../kept/log.ts';
import { unlessAborted } from '../abort.ts';
import { objectionsTo } from '../checks.ts';
import { databaseError } from '../errors.ts';
import { type Connection, connect, withConnection } from '../server.ts';
import { batchesOf } from './batches.ts';
import { messageOf, shrink } from './encode.ts';
import { locate } from './locate.ts';
import type { Where } from './place.ts';
import { trackProgress } from './progress.ts';
import { type Relayed, translator } from './translate.ts';
import { watchFor } from './watch.ts';

const GOODBYE_MS = 1_000;

export const log: Log<Where> = {
  name: 'the change stream',
  locate: (sync, stored, options) =>
    withConnection(options, 'open a change stream', async (connection) => {
      const objections = await objectionsTo(connection, sync);
      if (objections.length > 0) throw new ConfigError(objections.join('\n'));
      return locate(connection, await watchFor(connection, sync), stored);
    }),
  async open(sync, from, options) {
    const connection = await connect(options);
    try {
      return await streamOn(connection, sync, from);
    } catch (error) {
      await connection.close();
      throw databaseError('open a change stream', error);
    }
  },
};

async function streamOn(
  connection: Connection,
  sync: Sync,
  from: Reading<Where>,
): Promise<ChangeStream<Relayed>> {
  const batches = batchesOf(connection, await watchFor(connection, sync), from.where);
  const progress = await trackProgress(connection);
  const translate = translator(connection.driver, sync);

  let ahead: ReturnType<typeof batches.next> | undefined;

  async function next(): Promise<ChangeBatch<Relayed>> {
    try {
      const { events, where } = await (ahead ?? batches.next());
      const through = await progress.through(where, events.length === 0);
      // The server finds the next batch while this one is packed. Its failure is thrown when its turn comes.
      ahead = events.length > 0 ? batches.next() : undefined;
      ahead?.catch(() => {});
      return { changes: events.flatMap(translate), confirm: () => from.confirm(where, through) };
    } catch (error) {
      throw databaseError('continue the change stream', error);
    }
  }

  // A read that was given up is taken up by the next, whose place would otherwise pass its changes.
  let reading: Promise<ChangeBatch<Relayed>> | undefined;
  return {
    async read(signal) {
      reading ??= next();
      const done = await unlessAborted(reading, signal);
      if (done) reading = undefined;
      return done?.result ?? { changes: [], confirm() {} };
    },
    messageOf: (changes) => messageOf(from.era, changes),
    shrink,
    isCaughtUp: progress.isCaughtUp,
    isInFirstTransaction: () => false,
    async close() {
      await endsWithin(
        GOODBYE_MS,
        batches.close().catch(() => {}),
      );
      await connection.close();
    },
  };
}
