import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createConnection } from 'node:net';
import { join } from 'node:path';
import { withoutDriver } from '../../databases/driver.ts';
import { TailraceError } from '../../errors.ts';
import { pause } from '../../timeouts.ts';
import { type CondaPackage, canInstall, install } from './conda.ts';
import { canRunContainers, startImage } from './container.ts';
import type { DatabaseOptions, LocalDatabase } from './postgres.ts';
import { freePort, LOOPBACK, untilReady } from './server.ts';
import { startInWorkspace } from './workspace.ts';

/** Its `settings` are server parameters. */
export interface MongodbOptions extends DatabaseOptions {
  onProgress?(line: string): void;
}

type Started = Pick<LocalDatabase, 'stop'> & { port: number };

const PACKAGE: CondaPackage = { title: 'MongoDB', name: 'mongodb', version: '8.0.23' };
const IMAGE_PORT = 27017;
const REPLICA_SET = 'rs';
const READY = 'Waiting for connections';
const ELECTION = { looks: 600, pauseMs: 100 };

export function canStartMongodb(): boolean {
  return canInstall(PACKAGE) || canRunContainers();
}

/** An empty replica set of one member, without users: a container if Docker answers, else conda-forge's server. */
export async function startMongodb(options: MongodbOptions = {}): Promise<LocalDatabase> {
  const flags = [
    `--replSet=${REPLICA_SET}`,
    '--nounixsocket',
    '--wiredTigerCacheSizeGB=2',
    '--oplogSize=1024',
    ...Object.entries({ diagnosticDataCollectionEnabled: 'false', ...options.settings }).map(
      ([name, value]) => `--setParameter=${name}=${value}`,
    ),
  ];
  const isContainer = canRunContainers();
  const { port, stop } = await (isContainer ? startInDocker : startDownloaded)(flags, options);
  // In a container the member knows itself by another port, so the driver must not look for it there.
  const url = `mongodb://${LOOPBACK}:${port}/tailrace?directConnection=true`;
  try {
    await initiate(url, isContainer ? IMAGE_PORT : port, options.signal);
    return { url, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function initiate(url: string, ownPort: number, signal?: AbortSignal): Promise<void> {
  const { MongoClient } = await import('mongodb').catch(withoutDriver('mongodb', 'A local MongoDB'));
  const client = new MongoClient(url);
  try {
    const admin = client.db('admin');
    const members = [{ _id: 0, host: `${LOOPBACK}:${ownPort}` }];
    // The data is thrown away, so nothing needs to wait for the disk.
    await admin.command({
      replSetInitiate: { _id: REPLICA_SET, members, writeConcernMajorityJournalDefault: false },
    });
    for (let look = 0; look < ELECTION.looks; look++) {
      if ((await admin.command({ hello: 1 })).isWritablePrimary) return;
      await pause(ELECTION.pauseMs);
      signal?.throwIfAborted();
    }
    throw new TailraceError('MongoDB started, but did not become the primary of its replica set. Try again.');
  } finally {
    await client.close();
  }
}

function startInDocker(flags: string[], options: MongodbOptions): Promise<Started> {
  return startImage(`mongo:${PACKAGE.version}`, IMAGE_PORT, options, (container, wait) =>
    container.withCommand(flags).withWaitStrategy(wait.forLogMessage(READY)),
  );
}

async function startDownloaded(flags: string[], options: MongodbOptions): Promise<Started> {
  const mongod = join(await install(PACKAGE, options), 'bin/mongod');
  return startInWorkspace(options, async ({ directory, run }) => {
    mkdirSync(join(directory, 'data'));
    const port = await freePort();
    const server = run(mongod, [`--bind_ip=${LOOPBACK}`, `--port=${port}`, '--dbpath=data', ...flags]);
    await untilReady('MongoDB', server, () => isListening(port));
    return { port };
  });
}

/** Its log says so too, but soon has more lines after that one than are kept. */
async function isListening(port: number): Promise<boolean> {
  const socket = createConnection(port, LOOPBACK);
  await once(socket, 'connect').finally(() => socket.destroy());
  return true;
}
