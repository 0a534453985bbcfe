// Both syncs share this process and its connections, so a kill or a bad network strikes them alike.
import { Client } from '@opensearch-project/opensearch';
import { createSyncHandler } from 'tailrace';
import { pollQueue } from '../../../lib/aws/queue/poll.ts';
import { messageOf } from '../../../lib/errors.ts';
import { deployedRelease, deployedSync } from '../deployed.ts';
import { BATCH_SECONDS } from '../limits.ts';
import { syncPlainly } from '../plain.ts';
import { shopOf } from '../shop.ts';

const { TAILRACE_URL: node, TAILRACE_QUEUE_URL = '', CHAOS_PLAIN_QUEUE_URL = '' } = process.env;
const sync = deployedSync();
const firstRelease = shopOf({ ...deployedRelease(), isSecond: false });
const client = new Client({ node, requestTimeout: BATCH_SECONDS * 1000 });
const polling = {
  batchSize: 40,
  timeoutSeconds: BATCH_SECONDS,
  onError: (error: unknown) => console.error(messageOf(error)),
};

await Promise.all([
  pollQueue({
    ...polling,
    queueUrl: TAILRACE_QUEUE_URL,
    // The queue's proxy holds each retry back, so a message's deliveries outlast a node's restart.
    handler: createSyncHandler(sync, { firstRetrySeconds: 0, metrics: false }),
  }),
  CHAOS_PLAIN_QUEUE_URL &&
    pollQueue({
      ...polling,
      queueUrl: CHAOS_PLAIN_QUEUE_URL,
      handler: ({ Records }) =>
        syncPlainly(
          client,
          firstRelease,
          Records.map(({ body }) => body),
        ),
    }),
]);
