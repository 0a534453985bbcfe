import type { Sync } from '../config/sync.ts';
import { withDatabase } from '../databases/default-sources.ts';
import { avroDecoder } from '../events/avro/decoder.ts';
import { triggerOf } from '../events/triggers/recognise.ts';
import type { Outcome } from '../sync/outcome.ts';
import type { Pace, Worker } from '../sync/worker.ts';
import { giveUpAtLast, holdBackGroups, holdBackLetters, unacknowledged } from './acknowledge.ts';
import { deadLetter } from './dead-letter.ts';
import { createHandler, type Handler, type HandlerOptions, type Run } from './handler.ts';
import { enqueueTo } from './pipeline.ts';
import { handOver, postpone } from './postpone.ts';
import { report } from './report.ts';
import { syncBatch } from './sync-batch.ts';

export interface SyncHandlerOptions extends HandlerOptions {
  /** How long a failed SQS message stays hidden at first. It doubles with each delivery. Default 5. */
  firstRetrySeconds?: number;
  /** With more messages than this in flight, failed ones wait as delayed copies instead. Default 20,000. */
  maxInFlight?: number;
  /** How often, within one invocation, a request is sent to a busy engine. Default 6. */
  attempts?: number;
  /** Told how each message of a batch ended, in order. */
  onOutcomes?(outcomes: Outcome[]): void;
}

const NO_RESULT: Outcome = { status: 'retry', reason: 'The message got no result.' };

/** The function that a queue or a stream triggers. It acknowledges a message only when it is safe to. */
export function createSyncHandler(config: Sync, options: SyncHandlerOptions = {}): Handler {
  // Reconcile has the workers read rows, so they need the same tables as it has.
  const sync = config.reconcile ? withDatabase(config) : config;
  const quick: Pace['quick'] = new Set();
  return createHandler('sync', options, async (event, run) => {
    const startedAt = Date.now();
    const trigger = triggerOf(event);
    const messages = trigger.messages(event);
    const outcomes = await syncBatch(workerOf(sync, run, quick, options), avroDecoder(run.signal), messages);

    const synced = messages.map((message, at) => ({ message, outcome: outcomes[at] ?? NO_RESULT }));
    const tried = trigger.redelivers === 'batch' ? await handOver(sync, run, synced) : synced;
    const ended = run.deadLetterQueueUrl ? tried.map(giveUpAtLast) : tried;
    const settled = holdBackGroups(holdBackLetters(ended, trigger));
    const unsent = await deadLetter(sync, run, settled);
    const failed = await postpone(sync, run, unacknowledged(settled, unsent), options);

    report(run, settled, startedAt);
    options.onOutcomes?.(settled.map(({ outcome }) => outcome));
    return trigger.respond(event, failed);
  });
}

function workerOf(sync: Sync, run: Run, quick: Pace['quick'], { attempts }: SyncHandlerOptions): Worker {
  const { queueUrl, signal, remainingMs, metrics, log } = run;
  return {
    sync,
    cluster: run.cluster(),
    signal,
    attempts,
    pace: remainingMs && { remainingMs, quick },
    enqueue: enqueueTo(queueUrl, signal),
    observe: {
      bulk: (ms) => metrics.add('BulkLatency', Math.round(ms)),
      unchanged: (count) => metrics.add('Unchanged', count),
      refusedByOldIndex(index, documents) {
        metrics.add('RefusedByOldIndex', documents);
        log.warn(
          { index, documents },
          'The index kept for rollback refused documents. After a rollback, run `tailrace verify --repair`.',
        );
      },
    },
  };
}
