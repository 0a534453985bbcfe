import { slicesOf } from '../../slices.ts';
import type { ChangeStream } from '../connector.ts';

/** SQS bills each 64 KiB as a request. Together these also bound the work in one Lambda batch. */
const MESSAGE_BYTES = 60_000;
const MESSAGE_CHANGES = 100;
/** For a dead letter's attributes. */
const SPARE_BYTES = 32 * 1024;
/** How full a message is meant to be, so that one of slightly larger changes still fits. */
const AIM = 0.9;

/**
 * The bodies of the messages that carry these changes, in order. None is larger than `maxBytes`. Each takes as many
 * changes as the last one suggests, since measuring them one by one costs more than a rare second try.
 */
export function pack<Change>(
  stream: ChangeStream<Change>,
  changes: readonly Change[],
  maxBytes: number,
): string[] {
  const bodies: string[] = [];
  let fitting = MESSAGE_CHANGES;

  function add(some: readonly Change[]): void {
    const body = stream.messageOf(some);
    const bytes = Buffer.byteLength(body);
    fitting = Math.min(MESSAGE_CHANGES, Math.floor((AIM * some.length * MESSAGE_BYTES) / bytes) || 1);
    const excess = bytes - (maxBytes - SPARE_BYTES);
    if (bytes > MESSAGE_BYTES && some.length > 1) for (const fewer of slicesOf(some, fitting)) add(fewer);
    else bodies.push(excess > 0 ? stream.messageOf(some.map((one) => stream.shrink(one, excess))) : body);
  }

  for (let at = 0; at < changes.length; ) {
    const some = changes.slice(at, at + fitting);
    add(some);
    at += some.length;
  }
  return bodies;
}
