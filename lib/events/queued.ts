import { hasForbiddenCharacter } from '../aws/queue/limits.ts';
import { escapeAll } from '../json/escape.ts';
import { isObject } from '../json/object.ts';
import { parseSourceJson } from '../json/parse.ts';
import { stringifyJson } from '../json/stringify.ts';
import { isPosition } from './formats/position.ts';
import type { Message } from './message.ts';

export const REASON_ATTRIBUTE = 'tailrace-reason';
export const ORIGIN_ATTRIBUTE = 'tailrace-origin';
/** Of a message that was put back into the queue: how often it had been delivered by then. */
export const DELIVERIES_ATTRIBUTE = 'tailrace-deliveries';

const ORIGIN_VERSION = 1;
const MAX_REASON_LENGTH = 2000;

/** A message's content, and what it keeps when it passes through a queue. */
export type Carried = Pick<
  Message,
  'body' | 'epoch' | 'transport' | 'key' | 'binaryKey' | 'topic' | 'unreadable'
>;

/** Every attribute is of the type `String`. */
export interface QueueContent {
  body: string;
  attributes: Record<string, string>;
}

/** A message as SQS can hold it. The body is unchanged, unless SQS would refuse it: then it is in base64. */
export function toQueue(message: Carried, reason?: string): QueueContent {
  const { body, epoch, transport, key, binaryKey, topic, unreadable } = message;
  const encoded = body.trim() === '' || hasForbiddenCharacter(body) || undefined;
  const origin = { version: ORIGIN_VERSION, epoch, transport, key, binaryKey, topic, unreadable, encoded };
  const attributes: Record<string, string> = {
    [ORIGIN_ATTRIBUTE]: escapeAll(stringifyJson(origin), /[^ -~]/g),
  };
  if (reason !== undefined) {
    const short = reason.length > MAX_REASON_LENGTH ? `${reason.slice(0, MAX_REASON_LENGTH)}…` : reason;
    attributes[REASON_ATTRIBUTE] =
      escapeAll(short, /[^ -\ud7ff\ue000-\ufffd]/g).trim() || 'No reason was given.';
  }
  // The extra padding keeps an empty body from being empty.
  return { body: encoded ? `${Buffer.from(body).toString('base64')}=` : body, attributes };
}

/** The reverse of `toQueue`. A message that never passed through it is its body alone. */
export function fromQueue(body: string, attributes: Readonly<Record<string, string | undefined>>): Carried {
  const text = attributes[ORIGIN_ATTRIBUTE];
  if (text === undefined) return { body };
  const origin = parseOrigin(text);
  if (!origin) {
    return {
      body: Buffer.from(body).toString('base64'),
      unreadable: `The attribute ${ORIGIN_ATTRIBUTE} is damaged, or from a newer Tailrace. Upgrade, then send the message again from its source.`,
    };
  }
  const { epoch, transport, key, binaryKey, topic, unreadable, encoded } = origin;
  return {
    body: encoded ? Buffer.from(body, 'base64').toString() : body,
    epoch,
    transport,
    key,
    binaryKey,
    topic,
    unreadable,
  };
}

function parseOrigin(text: string): (Omit<Carried, 'body'> & { encoded?: unknown }) | undefined {
  try {
    const origin = parseSourceJson(text);
    if (!isObject(origin) || origin.version !== ORIGIN_VERSION) return undefined;
    const { epoch = 0, transport, key = '', binaryKey = '', topic = '', unreadable = '' } = origin;
    const valid =
      Number.isSafeInteger(epoch) &&
      [key, binaryKey, topic, unreadable].every((part) => typeof part === 'string') &&
      (transport === undefined || isPosition(transport));
    return valid ? origin : undefined;
  } catch {
    return undefined;
  }
}
