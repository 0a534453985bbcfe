import { queueDepth } from '../aws/queue/depth.ts';
import { escapeForQueue } from '../aws/queue/limits.ts';
import { sendAll } from '../aws/queue/send.ts';
import type { Sync } from '../config/sync.ts';
import { chosenConnector } from '../databases/registry.ts';
import type { Pipeline } from '../maintenance/reconcile/step.ts';
import type { Cluster } from '../store/cluster.ts';
import type { Worker } from '../sync/worker.ts';

export function enqueueTo(queueUrl: string | undefined, signal: AbortSignal): Worker['enqueue'] {
  if (!queueUrl) return undefined;
  return (bodies) =>
    sendAll(
      queueUrl,
      bodies.map((body) => ({ body: escapeForQueue(body) })),
      { signal },
    );
}

/** The relay of `TAILRACE_DATABASE_URL`, and this queue, where there are such. */
export function pipelineOf(
  sync: Sync,
  cluster: Cluster,
  queueUrl: string | undefined,
  signal: AbortSignal,
): Pipeline {
  const relay: Pipeline = {
    whyNotRelayed: async () => (await chosenConnector()).whyNotRelayed(sync, cluster),
    markLog: async () => (await chosenConnector()).markLog(cluster),
    hasRelayed: async (mark) => (await chosenConnector()).hasRelayed(mark, cluster),
  };
  return {
    ...(process.env.TAILRACE_DATABASE_URL && relay),
    isQueueEmpty: async () =>
      !queueUrl || Object.values(await queueDepth(queueUrl, signal)).every((count) => count === 0),
  };
}
