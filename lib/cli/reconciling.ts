import { setMaxListeners } from 'node:events';
import { indexNamed, type Sync } from '../config/sync.ts';
import { withDatabase } from '../databases/default-sources.ts';
import { enqueueTo, pipelineOf } from '../handlers/pipeline.ts';
import type { IndexContext } from '../maintenance/context.ts';
import { reconcile } from '../maintenance/reconcile/reconcile.ts';
import type { IndexProgress } from '../maintenance/schedule.ts';
import { until } from '../store/cluster.ts';
import { counted } from '../words.ts';
import type { Invocation } from './command.ts';

/** The index that the argument names, or else each. Their transformers read the database where there is one. */
export async function readableIndices({
  args: [name],
  sync,
  cluster,
  signal,
}: Invocation): Promise<{ sync: Sync; contexts: IndexContext[] }> {
  const config = withDatabase(await sync());
  const indices = name === undefined ? config.indices : [indexNamed(config, name)];
  return {
    sync: config,
    contexts: indices.map((index) => ({ cluster: until(signal, cluster()), sync: config, index })),
  };
}

/** Runs reconcile as the function would, showing its progress. Like `backfill`, it has no rate unless one is set. */
export function runReconcile(
  { cluster, output, signal }: Invocation,
  sync: Sync,
  contexts: readonly IndexContext[],
  options: { wait: boolean; onlyAsked?: boolean },
): Promise<IndexProgress[]> {
  // Every page under way listens to it.
  setMaxListeners(0, signal);
  const queueUrl = process.env.TAILRACE_QUEUE_URL;
  return reconcile(
    {
      ...options,
      worker: { sync, cluster: cluster(), signal, enqueue: enqueueTo(queueUrl, signal) },
      pipeline: pipelineOf(sync, cluster(), queueUrl, signal),
      rate: sync.reconcile?.rate ?? Number.POSITIVE_INFINITY,
      warn: output.note,
      onDrift: (index, documents, example) =>
        output.note(`${index}: repaired ${counted(documents, 'document')}. For one, ${example}.`),
      onProgress: ({ index, message }) => output.progress(`${index}: ${message}`),
    },
    contexts.map(({ index }) => index),
  );
}
