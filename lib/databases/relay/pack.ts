import { MAX_BYTES, type Outgoing } from '../../aws/queue/limits.ts';
import { slicesOf } from '../../slices.ts';
import type { ChangeStream } from '../connector.ts';

export interface Packed extends Outgoing {
  /** The same change with less of its values, for a queue that refuses this message for its size. */
  smaller?: Outgoing;
}

/** SQS bills each 64 KiB as a request. Together these also bound the work in one Lambda batch. */
const MESSAGE_BYTES = 60_000;
const MESSAGE_CHANGES = 100;
/** What queues took until 2025, and older ones still may. */
const FORMER_MAX_BYTES = 256 * 1024;
/** For a dead letter's attributes. */
const SPARE_BYTES = 32 * 1024;
/** How full a message is meant to be, so that one of slightly larger changes still fits. */
const AIM = 0.9;

/**
 * The messages that carry these changes, in order. Each takes as many changes as the last one suggests, since
 * measuring them one by one costs more than a rare second try.
 */
export function pack<Change>(stream: ChangeStream<Change>, changes: readonly Change[]): Packed[] {
  const messages: Packed[] = [];
  let fitting = MESSAGE_CHANGES;

  function add(some: readonly Change[]): void {
    const body = stream.messageOf(some);
    const bytes = Buffer.byteLength(body);
    fitting = Math.min(MESSAGE_CHANGES, Math.floor((AIM * some.length * MESSAGE_BYTES) / bytes) || 1);

    function within(maxBytes: number): Outgoing {
      const excess = bytes - (maxBytes - SPARE_BYTES);
      if (excess <= 0) return { body, checkedBytes: bytes };
      return { body: stream.messageOf(some.map((one) => stream.shrink(one, excess))) };
    }

    if (bytes > MESSAGE_BYTES && some.length > 1) for (const fewer of slicesOf(some, fitting)) add(fewer);
    else if (bytes <= FORMER_MAX_BYTES) messages.push(within(MAX_BYTES));
    // Made now, since changes that are held while their messages are on the way would double the time of garbage collection.
    else messages.push({ ...within(MAX_BYTES), smaller: within(FORMER_MAX_BYTES) });
  }

  for (let at = 0; at < changes.length; ) {
    const some = changes.slice(at, at + fitting);
    add(some);
    at += some.length;
  }
  return messages;
}
