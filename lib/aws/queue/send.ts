import { createHash, randomUUID } from 'node:crypto';
import type { SendMessageBatchRequestEntry } from '@aws-sdk/client-sqs';
import { backOff, type Patience } from '../../backoff.ts';
import { eachAtMost } from '../../concurrency.ts';
import { TailraceError } from '../../errors.ts';
import { isFifo, isPassing, queueError, queueName, sqs } from './client.ts';
import { batchesOf, MAX_DELAY_SECONDS, type Outgoing, objectionTo, sizeOf } from './limits.ts';

export type { Outgoing };

export type SendResult =
  | { sent: true }
  /** `message`: it can never be sent as it is. `queue`: someone has to act. `passing`: try again later. */
  | { sent: false; fault: 'message' | 'queue' | 'passing'; reason: string };

interface Parcel {
  entry: SendMessageBatchRequestEntry;
  bytes: number;
  result?: SendResult;
}

const CONCURRENT_BATCHES = 8;
/** Each attempt is itself three tries by the SDK. */
const DEFAULT_ATTEMPTS = 3;
const UNANSWERED: SendResult = {
  sent: false,
  fault: 'passing',
  reason: 'SQS gave no result for this message.',
};

/**
 * Sends any number of messages, and returns a result for each, in order. Failed entries are sent again.
 * A FIFO queue gets one batch at a time. Once the queue has failed a batch, no further batch is started.
 */
export async function sendMessages(
  queueUrl: string,
  messages: readonly Outgoing[],
  { signal, attempts = DEFAULT_ATTEMPTS }: Patience = {},
): Promise<SendResult[]> {
  const fifo = isFifo(queueUrl);
  const parcels = messages.map((message, at) => parcelOf(message, at, fifo));
  const batches = batchesOf(
    parcels.filter(({ result }) => !result),
    ({ bytes }) => bytes,
  );
  let stoppedBy: SendResult | undefined;
  await eachAtMost(fifo ? 1 : CONCURRENT_BATCHES, batches, async (batch) => {
    if (stoppedBy) return;
    let waiting = batch;
    for (let attempt = 1; ; attempt++) {
      await sendBatch(queueUrl, waiting, signal);
      if (!waiting.some(mayPass) || !(await backOff(attempt, { signal, attempts }))) break;
      waiting = fifo ? fromFirstFailure(waiting) : waiting.filter(mayPass);
    }
    stoppedBy ??= batch.find(({ result }) => result?.sent === false && result.fault !== 'message')?.result;
  });
  return parcels.map(({ result }) => result ?? stoppedBy ?? UNANSWERED);
}

const mayPass = ({ result }: Parcel): boolean => result?.sent === false && result.fault === 'passing';

/** Those that overtook a failed message of their group go again behind it, so that the last to arrive is the last sent. */
function fromFirstFailure(batch: readonly Parcel[]): Parcel[] {
  const failedGroups = new Set<string | undefined>();
  return batch.filter((parcel) => {
    const { entry, result } = parcel;
    if (mayPass(parcel)) failedGroups.add(entry.MessageGroupId);
    else if (result?.sent && failedGroups.has(entry.MessageGroupId))
      entry.MessageDeduplicationId = randomUUID();
    else return false;
    return true;
  });
}

/** Like `sendMessages`, but throws unless every message was sent. */
export async function sendAll(
  queueUrl: string,
  messages: readonly Outgoing[],
  patience?: Patience,
): Promise<void> {
  for (const result of await sendMessages(queueUrl, messages, patience)) {
    if (!result.sent) throw new TailraceError(result.reason);
  }
}

async function sendBatch(
  queueUrl: string,
  batch: readonly Parcel[],
  abortSignal?: AbortSignal,
): Promise<void> {
  const { client, SendMessageBatchCommand } = await sqs(queueUrl);
  try {
    const command = new SendMessageBatchCommand({
      QueueUrl: queueUrl,
      Entries: batch.map(({ entry }) => entry),
    });
    const { Successful = [], Failed = [] } = await client.send(command, { abortSignal });
    for (const parcel of batch) {
      const failure = Failed.find(({ Id }) => Id === parcel.entry.Id);
      if (failure) parcel.result = refusal(queueUrl, failure.Code, failure.SenderFault);
      else parcel.result = Successful.some(({ Id }) => Id === parcel.entry.Id) ? { sent: true } : UNANSWERED;
    }
  } catch (error) {
    const { name } = error as Error;
    const ofMessage = /^(BatchRequestTooLong|InvalidMessageContents)/.test(name);
    if (ofMessage && batch.length > 1) {
      for (const parcel of batch) await sendBatch(queueUrl, [parcel], abortSignal);
      return;
    }
    const result: SendResult = ofMessage
      ? refusal(queueUrl, name, true)
      : {
          sent: false,
          fault: isPassing(error) ? 'passing' : 'queue',
          reason: queueError(queueUrl, error).message,
        };
    for (const parcel of batch) parcel.result = result;
  }
}

/** SQS's own message may quote the body, so only its code is passed on. */
function refusal(queueUrl: string, code = 'no code', senderFault = false): SendResult {
  const reason = `The queue ${queueName(queueUrl)} refused the message (${code}).`;
  if (!senderFault || /Throttl/.test(code)) return { sent: false, fault: 'passing', reason };
  return { sent: false, fault: /Kms|AccessDenied/i.test(code) ? 'queue' : 'message', reason };
}

function parcelOf(message: Outgoing, at: number, fifo: boolean): Parcel {
  const attributes = Object.entries(message.attributes ?? {});
  const entry: SendMessageBatchRequestEntry = { Id: String(at), MessageBody: message.body };
  if (attributes.length > 0) {
    entry.MessageAttributes = Object.fromEntries(
      attributes.map(([name, StringValue]) => [name, { DataType: 'String', StringValue }]),
    );
  }
  if (fifo) {
    entry.MessageGroupId = fifoId(message.group ?? 'tailrace');
    entry.MessageDeduplicationId = fifoId(message.deduplicationId ?? randomUUID());
  } else if (message.delaySeconds) {
    entry.DelaySeconds = Math.min(message.delaySeconds, MAX_DELAY_SECONDS);
  }
  const reason = message.checkedBytes ? undefined : objectionTo(message);
  return {
    entry,
    bytes: message.checkedBytes ?? sizeOf(message),
    result: reason ? { sent: false, fault: 'message', reason } : undefined,
  };
}

function fifoId(text: string): string {
  return /^[!-~]{1,128}$/.test(text) ? text : createHash('sha256').update(text).digest('hex');
}
