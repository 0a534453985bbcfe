import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, LOOPBACK, untilReady } from '../../lib/tooling/local/server.ts';
import type { Bench } from '../harness/bench.ts';
import type { Database } from '../harness/database.ts';
import { type Daemon, finished, startDaemon, type Variables } from '../harness/processes.ts';
import { until } from '../harness/rounds.ts';
import type { Stage } from '../harness/stage.ts';
import { installPgsync, installRedis, inVenv, PGSYNC_VERSION } from './python.ts';

export const PGSYNC = `PGSync ${PGSYNC_VERSION}`;

export const MODES = ['triggers and Redis', '--wal'] as const;
export type Mode = (typeof MODES)[number];

export const PRODUCT_NODES = { table: 'products', columns: ['sku', 'name', 'description', 'price', 'tags'] };

const STREAMING = 'select from pg_replication_slots where active and database = current_database()';

export interface Pgsync {
  /** Its first sync. */
  runOnce(): Promise<unknown>;
  /** Its first sync, and then it follows the changes. */
  start(mode: Mode): Promise<Daemon>;
}

/** Gives a database its triggers and its slot. */
export type Bootstrap = (database: Database, stage: Stage, nodes: object) => Promise<Pgsync>;

/** Starts a Redis. The function returned gives the variables for one database and one index. */
export async function configurePgsync(
  bench: Bench,
  settings: Variables = {},
): Promise<(url: string, stage: Stage, nodes: object) => Promise<Variables>> {
  const { workspace, engine, info } = bench;
  await installPgsync(bench);
  const port = String(await freePort());
  const redis = workspace.run(await installRedis(bench), ['--bind', LOOPBACK, '--port', port, '--save', '']);
  await untilReady('Redis', redis, async () => redis.output().includes('Ready to accept connections'));

  return async (url, { index }, nodes) => {
    const { hostname, port: databasePort, username, password, pathname } = new URL(url);
    const schema = join(workspace.directory, `${index}.json`);
    writeFileSync(schema, JSON.stringify([{ database: pathname.slice(1), index, nodes }]));
    // It adds this field to every document, which the strict mapping would refuse.
    // It searches it only for the documents that hold a joined row.
    const properties = {
      _meta: 'children' in nodes ? { type: 'object', dynamic: true } : { type: 'object', enabled: false },
    };
    await engine.request('PUT', `/${index}/_mapping`, { body: { properties } });
    return {
      SCHEMA: schema,
      PG_HOST: hostname,
      PG_PORT: databasePort,
      PG_USER: username,
      PG_PASSWORD: password,
      REDIS_HOST: LOOPBACK,
      REDIS_PORT: port,
      OPENSEARCH: String(info.product === 'opensearch'),
      ELASTICSEARCH_URL: bench.url,
      NUM_WORKERS: String(bench.concurrency),
      // Its defaults would cost it time: it compresses, which gains nothing on loopback, and formats debug logs.
      ELASTICSEARCH_HTTP_COMPRESS: 'false',
      GENERAL_LOGGING_LEVEL: 'WARNING',
      // It is suspended while a backlog is written.
      REDIS_SOCKET_TIMEOUT: '600',
      ELASTICSEARCH_TIMEOUT: '600',
      PYTHONUNBUFFERED: '1',
      ...settings,
    };
  };
}

export async function preparePgsync(bench: Bench, settings?: Variables): Promise<Bootstrap> {
  const { workspace } = bench;
  const configure = await configurePgsync(bench, settings);
  return async ({ url, client }, stage, nodes) => {
    const env = await configure(url, stage, nodes);
    const run = (program: string): Promise<string> =>
      finished(program, workspace.run(inVenv(program), [], { env }));
    await run('bootstrap');
    return {
      runOnce: () => run('pgsync'),
      async start(mode) {
        if (mode === '--wal') {
          // This mode loads nothing by itself, and needs no triggers.
          await run('pgsync');
          await client.query('drop function table_notify cascade');
        }
        const daemon = await startDaemon(
          bench,
          [inVenv('pgsync'), mode === '--wal' ? mode : '--daemon'],
          env,
        );
        await until(bench, 'PGSync is listening', async () => {
          const output = daemon.output();
          return mode === '--wal'
            ? (await client.query(STREAMING)).rows.length > 0
            : output.includes('Xlog:');
        });
        return daemon;
      },
    };
  };
}
