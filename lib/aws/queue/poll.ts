import { randomUUID } from 'node:crypto';
import { backOff } from '../../backoff.ts';
import { pause } from '../../timeouts.ts';
import { isFifo, isPassing } from './client.ts';
import { queueAttributes, queueDepth } from './depth.ts';
import { MAX_BATCH } from './limits.ts';
import { deleteMessages } from './receipts.ts';
import { receive, type SqsRecord } from './receive.ts';

export interface PollOptions {
  queueUrl: string;
  handler(
    event: { Records: SqsRecord[] },
    context: { awsRequestId: string; getRemainingTimeInMillis(): number },
  ): Promise<unknown>;
  /** How many batches are handled at once. Default 1. */
  workers?: number;
  /** Default 100. A FIFO queue gives at most 10, as in Lambda. */
  batchSize?: number;
  /** The time that the handler is given for a batch. Default 60. */
  timeoutSeconds?: number;
  /** End when the queue holds nothing, not even messages that wait for another try. */
  untilEmpty?: boolean;
  /** With `untilEmpty`: do not wait for a message that has failed this often in this run. */
  maxFailures?: number;
  /** Ends the polling. Batches under way are finished and acknowledged first. */
  signal?: AbortSignal;
  /** Told of what polling survives: a handler that threw, a passing fault of the queue. */
  onError?(error: unknown): void;
}

export interface PollResult {
  acknowledged: number;
  /** Messages that failed, and were not acknowledged later in this run. Counted only with `untilEmpty`. */
  unfinished: number;
}

/** Lambda's limit on an event, roughly. */
const MAX_EVENT_LENGTH = 5_000_000;
const PAUSE_MS = 100;
const PAUSE_AFTER_ERROR_MS = 1_000;

/** Does outside Lambda what its SQS trigger does: receives, invokes, and deletes what was acknowledged. */
export async function pollQueue(options: PollOptions): Promise<PollResult> {
  const { queueUrl, workers = 1, untilEmpty = false, maxFailures = Number.POSITIVE_INFINITY } = options;
  const queue = { url: queueUrl, arn: await arnOf(options) };
  const batchSize = Math.min(options.batchSize ?? 100, isFifo(queueUrl) ? MAX_BATCH : 10_000);
  const ended = new AbortController();
  const signal = AbortSignal.any([ended.signal, ...(options.signal ? [options.signal] : [])]);
  // The queue goes on with an abandoned poll, and hides what it then receives. So a short one is waited for.
  const abandon = untilEmpty ? options.signal : signal;
  const failures = new Map<string, number>();
  let acknowledged = 0;
  let busy = 0;

  async function gather(): Promise<SqsRecord[]> {
    // A standard queue may deliver one message twice, and a response names messages by their id.
    const records = new Map<string, SqsRecord>();
    let length = 0;
    while (records.size < batchSize && length < MAX_EVENT_LENGTH) {
      const waitSeconds = records.size > 0 ? 0 : untilEmpty ? 1 : 20;
      const limit = batchSize - records.size;
      const received = await receive(queue, { limit, waitSeconds, signal: abandon });
      const before = records.size;
      for (const record of received) {
        records.set(record.messageId, record);
        length += record.body.length;
      }
      if (records.size === before) break;
    }
    return [...records.values()];
  }

  async function handle(records: SqsRecord[]): Promise<void> {
    const failed = await invoke(options, records);
    const done = records.filter(({ messageId }) => !failed.has(messageId));
    if (untilEmpty) for (const id of failed) failures.set(id, (failures.get(id) ?? 0) + 1);
    for (const { messageId } of done) failures.delete(messageId);
    acknowledged += done.length;
    await deleteMessages(
      queueUrl,
      done.map(({ receiptHandle }) => receiptHandle),
    );
  }

  async function isEmpty(receivedNothing: boolean): Promise<boolean> {
    const { waiting, inFlight, delayed } = await queueDepth(queueUrl);
    const hopeless = [...failures.values()].filter((count) => count >= maxFailures).length;
    // In a FIFO queue, messages behind a hopeless one count as waiting, but cannot be received.
    const reachable = receivedNothing && hopeless > 0 ? 0 : waiting;
    return busy === 0 && reachable + inFlight + delayed <= hopeless;
  }

  async function work(): Promise<void> {
    while (!signal.aborted) {
      try {
        const records = await gather();
        busy++;
        await (records.length > 0 ? handle(records) : Promise.resolve()).finally(() => busy--);
        if (untilEmpty && records.length < batchSize && (await isEmpty(records.length === 0))) ended.abort();
        else if (records.length === 0) await pause(PAUSE_MS, signal);
      } catch (error) {
        if (!isPassing(error)) throw error;
        options.onError?.(error);
        await pause(PAUSE_AFTER_ERROR_MS, signal);
      }
    }
  }

  const results = await Promise.allSettled(
    Array.from({ length: workers }, () => work().finally(() => ended.abort())),
  );
  for (const result of results) if (result.status === 'rejected') throw result.reason;
  return { acknowledged, unfinished: failures.size };
}

async function arnOf({ queueUrl, signal }: PollOptions): Promise<string> {
  for (let attempt = 1; ; attempt++) {
    try {
      return (await queueAttributes(queueUrl)).QueueArn ?? '';
    } catch (error) {
      if (!isPassing(error) || !(await backOff(attempt, { signal, attempts: 4 }))) throw error;
    }
  }
}

/** The ids of the messages that failed. As in Lambda, a throw or an unknown id fails them all. */
async function invoke(
  { handler, timeoutSeconds = 60, onError }: PollOptions,
  records: SqsRecord[],
): Promise<Set<string>> {
  const all = new Set(records.map(({ messageId }) => messageId));
  const deadline = Date.now() + timeoutSeconds * 1000;
  try {
    const context = { awsRequestId: randomUUID(), getRemainingTimeInMillis: () => deadline - Date.now() };
    const response = (await handler({ Records: records }, context)) as
      | { batchItemFailures?: { itemIdentifier: string }[] }
      | undefined;
    const failed = response?.batchItemFailures?.map(({ itemIdentifier }) => itemIdentifier) ?? [];
    return failed.every((id) => all.has(id)) ? new Set(failed) : all;
  } catch (error) {
    onError?.(error);
    return all;
  }
}
