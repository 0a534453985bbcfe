import type { FormatContext, Position } from './change.ts';

/** The `type` of an event that names no table. It is of the configuration's only one, if there is only one. */
export const UNNAMED = '';

/** One unit of acknowledgement, whichever trigger or file it came from. */
export interface Message extends FormatContext {
  /** Unique within its batch. For a file, `name:line`. */
  id: string;
  /** The text as it was sent. If `unreadable` is set, the bytes in base64. */
  body: string;
  /** Why the bytes are not text. Such a message is rejected, unless it is Avro and is decoded first. */
  unreadable?: string;
  /** In base64: a key that is not text. */
  binaryKey?: string;
  /** Of a decoded record: what the formats get in place of `body`, `key` and `topic`. It never goes into a queue. */
  decoded?: { body: unknown; context: FormatContext };
  /** Its place in the transport, for `order: 'transport'`. A redriven message keeps its first one. */
  transport?: Position;
  /** Of a redriven message: the epoch under which it first arrived. */
  epoch?: number;
  /** It comes back from the dead-letter queue, so it may be days old. */
  redriven?: boolean;
  /** Messages of one group are acknowledged in order: after a failure, the rest of the group fails too. */
  group?: string;
  /** For a message from SQS: what is needed to delay its next delivery. The count includes its earlier copies'. */
  receipt?: { queueArn: string; handle: string; receiveCount: number };
}

/** One kind of Lambda event: how to read its messages, and how to say which of them failed. */
export interface Trigger {
  name: string;
  /** What comes again after a failure: that message, it and all behind it, or the whole batch. */
  redelivers: 'message' | 'rest' | 'batch';
  recognises(event: unknown): boolean;
  messages(event: unknown): Message[];
  /** Throws if any failed and this trigger cannot take a partial response. */
  respond(event: unknown, failed: readonly Message[]): unknown;
}
