import type { Message } from '../message.ts';
import { NO_REGISTRY } from './frame.ts';
import { framedKey, framedValue } from './framed.ts';
import type { Failures } from './schemas.ts';

/** A message that cannot be decoded until the registry gives its schema. */
export interface Waiting {
  retry: string;
}

/** A batch as the formats can read it, in order. What cannot ever be decoded is `unreadable`. */
export type Decoder = (messages: readonly Message[], timeoutMs?: number) => Promise<(Message | Waiting)[]>;

const TIMEOUT_MS = 10_000;

/**
 * For one invocation or command. It returns copies, since only the original bytes may go into a queue.
 * The registry's client and the reader are loaded only when the first record comes.
 */
export function avroDecoder(signal?: AbortSignal): Decoder {
  const failures: Failures = new Map();
  return async (messages, timeoutMs = TIMEOUT_MS) => {
    const setting = process.env.TAILRACE_SCHEMA_REGISTRY_URL;
    const parts = messages.map((message) => {
      const value = framedValue(message);
      // A tombstone is ignored whatever its key, so it need not wait for the registry.
      const needsKey = value !== undefined || (message.body !== '' && !message.unreadable);
      return { message, value, key: needsKey ? framedKey(message) : undefined };
    });
    if (!setting || !parts.some(({ value, key }) => value ?? key)) {
      return parts.map(({ message, value }) => (value ? { ...message, unreadable: NO_REGISTRY } : message));
    }
    const { decodeAll } = await import('./messages.ts');
    return decodeAll(parts, { setting, failures, signal, timeoutMs: Math.min(timeoutMs, TIMEOUT_MS) });
  };
}
