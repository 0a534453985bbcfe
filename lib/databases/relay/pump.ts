import { isFifo } from '../../aws/queue/client.ts';
import { sendMessages } from '../../aws/queue/send.ts';
import { TailraceError } from '../../errors.ts';
import type { ChangeStream } from '../connector.ts';
import { type Packed, pack } from './pack.ts';

export interface PumpOptions {
  queueUrl: string;
  /** Ends once the changes committed before the start are in the queue. */
  once?: boolean;
  /** Ends the reading. What has been read is still sent and confirmed. */
  signal: AbortSignal;
  /** Gives up on those last sends. */
  lastCall?: AbortSignal;
  warn(line: string): void;
  /** Told when the stream starts, and after each send. */
  onProgress?(sent: Sent): void;
}

export interface Sent {
  /** All that were read, whether or not they needed a message. */
  changes: number;
  messages: number;
}

const CONCURRENT_SENDS = 4;

/** Reads, packs, sends and confirms. Sends overlap, but a batch is confirmed only once all before it are sent. */
export async function pump(stream: ChangeStream, options: PumpOptions): Promise<Sent> {
  const { queueUrl, once, signal, warn, onProgress } = options;
  const width = isFifo(queueUrl) ? 1 : CONCURRENT_SENDS;
  // On a quiet database, a send that has failed would otherwise go unnoticed until the next change.
  const failed = new AbortController();
  const ended = AbortSignal.any([signal, failed.signal, ...(stream.superseded ? [stream.superseded] : [])]);
  const underWay: Promise<void>[] = [];
  const sent: Sent = { changes: 0, messages: 0 };
  onProgress?.(sent);
  while (!ended.aborted && !(once && stream.isCaughtUp())) {
    const { changes, spared = 0, confirm } = await stream.read(ended);
    if (underWay.length === width) await underWay.shift();
    const count = changes.length + spared;
    const step = Promise.all([send(pack(stream, changes), options), underWay.at(-1)]).then(([messages]) => {
      confirm();
      sent.changes += count;
      sent.messages += messages;
      onProgress?.(sent);
    });
    step.catch(() => failed.abort());
    underWay.push(step);
  }
  await underWay.at(-1);
  if (signal.aborted && stream.isInFirstTransaction()) {
    warn(
      'The relay stopped within the transaction that it began with, and will send all of it again. If that repeats, give the function more time, or run `tailrace relay --once`.',
    );
  }
  return sent;
}

/** Returns the number of messages. */
async function send(messages: readonly Packed[], options: PumpOptions): Promise<number> {
  const results = await sendMessages(options.queueUrl, messages, { signal: options.lastCall });
  const failure = results.find((result) => !result.sent);
  if (!failure) return messages.length;
  if (failure.fault === 'message' && messages.some(({ smaller }) => smaller))
    return send(
      messages.map((message) => message.smaller ?? message),
      options,
    );
  throw new TailraceError(`${failure.reason} The changes stay in the slot.`);
}
