import { escapeForQueue } from '../../aws/queue/limits.ts';
import { type SendResult, sendMessages } from '../../aws/queue/send.ts';
import { messageOf } from '../../errors.ts';
import { parseSourceJson } from '../../json/parse.ts';
import { framedValue } from '../avro/framed.ts';
import type { Message } from '../message.ts';
import { toQueue } from '../queued.ts';
import { contentOf } from '../triggers/records.ts';

/** Sends a file's messages, each with its place in the file. What is neither JSON nor Avro is refused here, by its line. */
export async function enqueue(
  queueUrl: string,
  messages: readonly Message[],
  signal: AbortSignal,
): Promise<SendResult[]> {
  const faults = messages.map(faultOf);
  const sound = messages.filter((_, at) => faults[at] === undefined);
  const outgoing = sound.map((message) => {
    // Avro goes as its bytes, and the worker asks the registry.
    const record = framedValue(message);
    return toQueue({ ...message, ...(record ? contentOf(record) : { body: escapeForQueue(message.body) }) });
  });
  const results = await sendMessages(queueUrl, outgoing, { signal });
  return faults.map((reason) =>
    reason === undefined ? (results.shift() as SendResult) : { sent: false, fault: 'message', reason },
  );
}

function faultOf(message: Message): string | undefined {
  if (framedValue(message)) return undefined;
  const { body, unreadable } = message;
  try {
    if (!unreadable && body.trim() !== '') parseSourceJson(body.trim());
    return unreadable;
  } catch (error) {
    return messageOf(error);
  }
}
