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

/** The run's own services, reached directly: no fault is injected into these connections. */
export interface Stage {
  nodes: EngineNode[];
  engineUrl: string;
  cluster: Cluster;
  databaseUrl: string;
  database: pg.Pool;
  queueEndpoint: string;
  queue: QueuePair;
  plainQueue: QueuePair;
  /** Takes the messages that are held back. Nobody reads it. */
  siding: QueuePair;
  /** A process gets the one that is current when it starts. */
  release: Release;
}

/** Starts the services, with empty indices and a slot. Sets `process.env`, which the crew inherits. */
export async function setStage({ nodes: nodeCount, changes }: Options, defer: Defer): Promise<Stage> {
  // A developer's own account, cluster and database must be out of reach.
  for (const name of Object.keys(process.env)) {
    if (/^(AWS_|PG|TAILRACE_(?!ENGINE$))/.test(name)) delete process.env[name];
  }
  // A node is restarted before the JVM's second compiler has paid for itself.
  process.env.JAVA_TOOL_OPTIONS ??= '-XX:TieredStopAtLevel=1';
  const queues = await startQueue();
  defer(queues.stop);
  const postgres = await startDatabase();
  defer(postgres.stop);
  const { url, nodes, stop } = await startCluster(nodeCount, { onProgress: console.error });
  defer(stop);
  const engine = connect({ url });
  defer(() => engine.close());
  const database = new pg.Pool({ connectionString: postgres.url });
  defer(() => database.end());

  const options = { visibilityTimeout: VISIBILITY_SECONDS };
  const stage: Stage = {
    nodes,
    engineUrl: url,
    cluster: { engine, prefix: PREFIX },
    databaseUrl: postgres.url,
    database,
    queueEndpoint: queues.endpoint,
    queue: await queues.createQueue('tailrace', options),
    plainQueue: await queues.createQueue('plain', options),
    siding: await queues.createQueue('siding', options),
    release: { replicas: Math.min(1, nodeCount - 1), changes, isSecond: false },
  };
  Object.assign(process.env, queues.environment, {
    TAILRACE_PREFIX: PREFIX,
    TAILRACE_DATABASE_URL: postgres.url,
    TAILRACE_QUEUE_URL: stage.queue.url,
    TAILRACE_DEAD_LETTER_QUEUE_URL: stage.queue.deadLetterUrl,
    CHAOS_PLAIN_QUEUE_URL: stage.plainQueue.url,
    LOG_LEVEL: 'warn',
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
