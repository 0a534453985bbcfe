import { isObject, type JsonObject } from '../../json/object.ts';
import { parseSourceJson } from '../../json/parse.ts';
import { stringifyJson } from '../../json/stringify.ts';
import type { Message } from '../message.ts';
import { fromQueue, ORIGIN_ATTRIBUTE, type QueueContent } from '../queued.ts';
import { findTrigger } from '../triggers/recognise.ts';
import { transportPosition } from '../triggers/records.ts';

export type Content = Omit<Message, 'id'>;

interface Received {
  Body: string;
  Attributes?: { SequenceNumber?: string };
  MessageAttributes?: Record<string, { StringValue?: string } | undefined>;
}

const MAY_HOLD_MESSAGES = /"(?:eventSource|Items|Messages|ReceiptHandle)"/;
const OF_A_SCAN = ['Items', 'Count', 'ScannedCount', 'ConsumedCapacity', 'LastEvaluatedKey', 'NextToken'];

/** The messages in a saved Lambda event, one of its records, or the output of `aws sqs receive-message` or `aws dynamodb scan`. */
export function savedMessages(text: string): Content[] | undefined {
  if (!MAY_HOLD_MESSAGES.test(text)) return undefined;
  try {
    const saved = parseSourceJson(text);
    if (!isObject(saved)) return undefined;
    if (isScan(saved)) return saved.Items.map((Item) => ({ body: stringifyJson({ Item }) }));
    const received = 'ReceiptHandle' in saved ? [saved] : saved.Messages;
    if (Array.isArray(received) && received.every(isReceived)) return received.map(receivedMessage);
    const messages = findTrigger(saved)?.messages(saved) ?? findTrigger([saved])?.messages([saved]);
    if (!messages?.every(({ body }) => typeof body === 'string')) return undefined;
    return messages.map(({ id, receipt, group, ...content }) => content);
  } catch {
    // Then it is a message of its own, and decoding says what is wrong with it.
    return undefined;
  }
}

/** A queued message as one line that `savedMessages` reads, with all that it carries. */
export function asSaved({ body, attributes }: QueueContent): string {
  const MessageAttributes = { [ORIGIN_ATTRIBUTE]: { StringValue: attributes[ORIGIN_ATTRIBUTE] } };
  return JSON.stringify({ Messages: [{ Body: body, MessageAttributes } satisfies Received] });
}

function isScan(saved: JsonObject): saved is { Items: unknown[] } {
  return Array.isArray(saved.Items) && Object.keys(saved).every((name) => OF_A_SCAN.includes(name));
}

function isReceived(message: unknown): message is Received {
  return isObject(message) && typeof message.Body === 'string';
}

function receivedMessage({ Body, Attributes, MessageAttributes }: Received): Content {
  const content = fromQueue(Body, { [ORIGIN_ATTRIBUTE]: MessageAttributes?.[ORIGIN_ATTRIBUTE]?.StringValue });
  return { ...content, transport: content.transport ?? transportPosition('sqs', Attributes?.SequenceNumber) };
}
