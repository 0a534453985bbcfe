import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { pollQueue } from '../../aws/queue/poll.ts';
import type { Sync } from '../../config/sync.ts';
import type { Connector } from '../../databases/connector.ts';
import { withDefaultSources } from '../../databases/default-sources.ts';
import { pump } from '../../databases/relay/pump.ts';
import { messageOf } from '../../errors.ts';
import {
  createExpiryHandler,
  createRebuildHandler,
  createRolloverHandler,
} from '../../handlers/maintenance.ts';
import { createReconcileHandler } from '../../handlers/reconcile.ts';
import { createSyncHandler } from '../../handlers/sync.ts';
import { applyIndices } from '../../maintenance/apply/apply.ts';
import { backfill } from '../../maintenance/backfill/backfill.ts';
import { refreshAlias } from '../../maintenance/documents/copies.ts';
import { readable } from '../../maintenance/rows/readable.ts';
import type { Defer } from './clean-ups.ts';
import type { DevOptions } from './options.ts';
import type { Services } from './services.ts';

const SCHEDULE_MS = 10_000;
const REJECTIONS_SHOWN = 20;

/** Fills empty indices and keeps them in sync, until `signal` fires or a part fails. */
export async function runPipeline(
  connector: Connector,
  config: Sync,
  services: Services,
  options: DevOptions,
  defer: Defer,
): Promise<void> {
  const { note, onOutcomes } = options;
  const { cluster, queueUrl, slot } = services;
  const ended = new AbortController();
  const signal = AbortSignal.any([options.signal, ended.signal]);
  // Every page under way listens to it.
  setMaxListeners(0, signal);
  const db = connector.tables();
  const sync = withDefaultSources(config, db);
  const quiet = {
    signal,
    metrics: false,
    logLevel: process.env.LOG_LEVEL || 'warn',
    output: { write: (line: string) => note(line.trimEnd()) },
  };
  const handler = createSyncHandler(sync, { ...quiet, firstRetrySeconds: 1, onOutcomes });
  const schedules = [
    createRolloverHandler,
    createRebuildHandler,
    createExpiryHandler,
    createReconcileHandler,
  ].map((create) => create(sync, quiet));
  for (const open of [db, ...sync.transformers.map(({ from }) => from), handler, ...schedules])
    defer(async () => open?.close?.());

  await applyIndices(cluster, sync);
  // The stream comes first, so that no change falls between it and the backfill.
  const relay = { queueUrl, signal, warn: note };
  const stream = await connector.trial.openStream(sync, { ...relay, slot, cluster: () => cluster });
  defer(() => stream.close());

  async function loadThenSchedule(): Promise<void> {
    await load(connector, sync, services, { ...options, signal });
    await Promise.all(
      schedules.map(async (schedule) => {
        // A handler logs its own failure.
        while (await sleep(SCHEDULE_MS, true, { signal }).catch(() => false))
          await schedule({}, {}).catch(() => {});
      }),
    );
  }
  const parts = [
    pump(stream, { ...relay, warn() {} }),
    pollQueue({ queueUrl, handler, workers: 2, signal, onError: (error) => note(messageOf(error)) }),
    loadThenSchedule(),
  ];
  // The first failure is the cause: the others follow from ending them.
  const first = Promise.race(parts).finally(() => ended.abort());
  await Promise.allSettled([first, ...parts]);
  await first;
}

async function load(
  { trial }: Connector,
  sync: Sync,
  { cluster, environment }: Services,
  { signal, note, onLoading, onReady }: DevOptions,
): Promise<void> {
  let shown = 0;
  for (const transformer of readable(sync, [], note)) {
    const expected = await trial.estimateRows(transformer.type).catch(() => undefined);
    await backfill({ sync, cluster, signal }, [transformer], {
      addMissing: true,
      onProgress: ({ index, rows }) => onLoading({ index, rows, expected }),
      onRejected({ type, key, reason }) {
        if (shown++ < REJECTIONS_SHOWN) note(`${type} ${key}: ${reason}`);
      },
    });
    signal.throwIfAborted();
    await refreshAlias(cluster, transformer.index);
  }
  if (shown > REJECTIONS_SHOWN) note(`${shown} rows were rejected in all.`);
  onReady(environment, sync);
}
