import type { Decoder } from '../events/avro/decoder.ts';
import type { Message } from '../events/message.ts';
import { syncMessages } from '../sync/messages.ts';
import type { Outcome } from '../sync/outcome.ts';
import type { Worker } from '../sync/worker.ts';

/** `syncMessages` for a batch that may hold Avro. A record that waits for its schema holds up no other. */
export async function syncBatch(
  worker: Worker,
  decode: Decoder,
  messages: readonly Message[],
): Promise<Outcome[]> {
  const decoded = await decode(messages, worker.pace && worker.pace.remainingMs() / 2);
  const ready = decoded.filter((one): one is Message => !('retry' in one));
  const outcomes = (await syncMessages(worker, ready)).values();
  return decoded.map((one) =>
    'retry' in one ? { status: 'retry', reason: one.retry } : (outcomes.next().value as Outcome),
  );
}
