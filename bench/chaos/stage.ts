import { readFileSync } from 'node:fs';
import pg from 'pg';
import { connector } from '../../lib/databases/postgres/connector.ts';
import { runRelay } from '../../lib/databases/relay/relay.ts';
import { connect } from '../../lib/engine/connect.ts';
import { applyIndices } from '../../lib/maintenance/apply/apply.ts';
import type { Cluster } from '../../lib/store/cluster.ts';
import { startCluster } from '../../lib/tooling/local/engine.ts';
import type { EngineNode } from '../../lib/tooling/local/nodes.ts';
import { startDatabase } from '../../lib/tooling/local/postgres.ts';
import { type QueuePair, startQueue } from '../../lib/tooling/local/queue.ts';
import { VISIBILITY_SECONDS } from './limits.ts';
import { createPlainIndices } from './plain.ts';
import type { Options } from './run.ts';
import { PREFIX, type Release, shopOf } from './shop.ts';

export type Defer = (cleanUp: () => Promise<unknown>) => void;

/** The services of any run, reached directly: no fault is injected into these connections. */
export interface Services {
  nodes: EngineNode[];
  engineUrl: string;
  cluster: Cluster;
  queueEndpoint: string;
  queue: QueuePair;
  createQueue(name: string): Promise<QueuePair>;
  /** A process gets the one that is current when it starts. */
  release: Release;
}

/** Those of the shop on Postgres. */
export interface Stage extends Services {
  databaseUrl: string;
  database: pg.Pool;
  plainQueue: QueuePair;
  /** Takes the messages that are held back. Nobody reads it. */
  siding: QueuePair;
}

/** Starts the engine and the queue. Sets `process.env`, which the crew inherits. */
export async function startServices(
  { nodes: nodeCount, changes, database }: Options,
  defer: Defer,
): Promise<Services> {
  // A developer's own account, cluster and database must be out of reach.
  for (const name of Object.keys(process.env)) {
    if (/^(AWS_|PG|TAILRACE_(?!ENGINE$))/.test(name)) delete process.env[name];
  }
  // A node is restarted before the JVM's second compiler has paid for itself.
  process.env.JAVA_TOOL_OPTIONS ??= '-XX:TieredStopAtLevel=1';
  const queues = await startQueue();
  defer(queues.stop);
  const { url, nodes, stop } = await startCluster(nodeCount, { onProgress: console.error });
  defer(stop);
  const engine = connect({ url });
  defer(() => engine.close());
  const createQueue = (name: string) => queues.createQueue(name, { visibilityTimeout: VISIBILITY_SECONDS });
  const queue = await createQueue('tailrace');
  Object.assign(process.env, queues.environment, {
    TAILRACE_PREFIX: PREFIX,
    TAILRACE_QUEUE_URL: queue.url,
    TAILRACE_DEAD_LETTER_QUEUE_URL: queue.deadLetterUrl,
    LOG_LEVEL: 'warn',
  });
  return {
    nodes,
    engineUrl: url,
    cluster: { engine, prefix: PREFIX },
    queueEndpoint: queues.endpoint,
    queue,
    createQueue,
    release: { database, replicas: Math.min(1, nodeCount - 1), changes, isSecond: false },
  };
}

/** Starts the shop's services, with empty indices and a slot. */
export async function setStage(options: Options, defer: Defer): Promise<Stage> {
  const services = await startServices(options, defer);
  const postgres = await startDatabase();
  defer(postgres.stop);
  const database = new pg.Pool({ connectionString: postgres.url });
  defer(() => database.end());
  const stage: Stage = {
    ...services,
    databaseUrl: postgres.url,
    database,
    plainQueue: await services.createQueue('plain'),
    siding: await services.createQueue('siding'),
  };
  Object.assign(process.env, {
    TAILRACE_DATABASE_URL: postgres.url,
    CHAOS_PLAIN_QUEUE_URL: stage.plainQueue.url,
  });
  await prepare(stage);
  return stage;
}

async function prepare({ cluster, database, queue, release }: Stage): Promise<void> {
  const sync = shopOf(release);
  await applyIndices(cluster, sync);
  await createPlainIndices(cluster.engine, sync);
  await database.query(readFileSync(new URL('../../examples/shop.sql', import.meta.url), 'utf8'));
  await database.query('truncate customers, products, orders, order_lines, sessions');
  // The plain sync has no ledger, so only the old row can tell it an order's routing.
  await database.query('alter table orders replica identity full');
  // The workload looks sessions up by it, and a long run has many.
  await database.query('create index on sessions (customer_id)');
  await runRelay(connector, sync, {
    queueUrl: queue.url,
    once: true,
    signal: new AbortController().signal,
    warn() {},
  });
}
