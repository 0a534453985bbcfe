import { createSyncHandler } from 'tailrace';
import { onTestFinished, vi } from 'vitest';
import { type PollOptions, pollQueue } from '../../lib/aws/queue/poll.ts';
import type { Sync } from '../../lib/config/sync.ts';
import { withDefaultSources } from '../../lib/databases/default-sources.ts';
import { chosenConnector } from '../../lib/databases/registry.ts';
import { type RelayOptions, runRelay } from '../../lib/databases/relay/relay.ts';
import { type BackfillOptions, backfill } from '../../lib/maintenance/backfill/backfill.ts';
import { readable } from '../../lib/maintenance/rows/readable.ts';
import { type VerifyOptions, verify } from '../../lib/maintenance/verify/verify.ts';
import type { Outcome } from '../../lib/sync/outcome.ts';
import { createQueue } from '../../lib/tooling/local/queue.ts';
import { harness } from '../support/harness.ts';

/** A database, a queue and applied indices, with every part that moves changes between them. */
export async function pipeline<Database extends { name: string; url: string }>(
  database: Database,
  config: Sync,
) {
  vi.stubEnv('TAILRACE_DATABASE_URL', database.url);
  const connector = await chosenConnector();
  const sync = withDefaultSources(config, connector.tables());
  const engine = await harness(sync);
  const { prefix, cluster } = engine;
  const { url: queueUrl, deadLetterUrl } = await createQueue(
    process.env.AWS_ENDPOINT_URL_SQS ?? '',
    database.name,
  );
  const ended = new AbortController();
  const outcomes: Outcome[] = [];
  const handler = createSyncHandler(sync, {
    prefix,
    queueUrl,
    deadLetterQueueUrl: deadLetterUrl,
    logLevel: 'silent',
    metrics: false,
    firstRetrySeconds: 1,
    onOutcomes: (batch) => outcomes.push(...batch),
  });
  onTestFinished(async () => {
    ended.abort();
    vi.unstubAllEnvs();
    await Promise.all([handler.close(), ...sync.transformers.map(({ from }) => from?.close?.())]);
  });

  const transformers = readable(sync, [], () => {});
  const relayOptions = { prefix, queueUrl, cluster: () => cluster, signal: ended.signal, warn() {} };
  const relay = (options: Partial<RelayOptions> = {}, from = connector) =>
    runRelay(from, sync, { ...relayOptions, once: true, ...options });
  const work = (options: Partial<PollOptions> = {}) =>
    pollQueue({ queueUrl, handler, signal: ended.signal, ...options });
  return {
    ...database,
    ...engine,
    connector,
    sync,
    outcomes,
    queueUrl,
    deadLetterUrl,
    env: { TAILRACE_PREFIX: prefix, TAILRACE_DATABASE_URL: database.url, TAILRACE_QUEUE_URL: queueUrl },
    relay,
    work,
    /** Everything committed so far reaches the indices. */
    catchUp: () => relay().then(() => work({ untilEmpty: true })),
    backfill: (options?: BackfillOptions, signal?: AbortSignal) =>
      backfill({ sync, cluster, signal }, transformers, options),
    verify(name: string, options?: VerifyOptions) {
      const own = transformers.filter(({ index }) => index.name === name);
      return verify({ sync, cluster }, own[0].index, own, { settleMs: 1, ...options });
    },
  };
}

/** For a stream that the test reads itself, so that nothing goes to a queue. */
export function streamOptions(slot: string, { staysTaken }: { staysTaken: boolean }) {
  const { signal } = new AbortController();
  return {
    slot,
    queueUrl: 'http://127.0.0.1/0/unused',
    signal,
    warn() {},
    staysTaken: async () => staysTaken,
  };
}
