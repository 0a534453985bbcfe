import { setTimeout as sleep } from 'node:timers/promises';
import type { RelayMessage } from '../../lib/events/formats/postgres-relay.ts';
import type { Fault } from '../../test/support/proxy.ts';
import { LONGEST_HOLD_MS } from './limits.ts';
import type { Network } from './network.ts';
import type { Stage } from './stage.ts';

/** About SQS's. With none, the relay would put each transaction in a message of its own. */
const SEND_MS = 50;

interface Entry {
  MessageBody: string;
}

export interface Tap {
  fault: Fault;
  changes(): number;
  /** The key ranges that reconcile has handed to the workers. */
  loads: number;
  /** While set, a batch that holds this text reaches neither sync, and its messages are kept in `bodies`. */
  hold?: { text: string; bodies: string[] };
}

/** Sits before the queue: gives the plain sync a copy of the relay's messages, and counts the changes in them. */
export function tapQueue(network: Network, { queue, plainQueue, siding }: Stage): Tap {
  // A relay that was killed sends some again.
  const seen = new Set<string>();

  /** Returns those that hold changes. The others are Tailrace's own work. */
  function count(entries: readonly Entry[]): Entry[] {
    return entries.filter(({ MessageBody }) => {
      const { changes, load }: Partial<RelayMessage> & { load?: object } = JSON.parse(MessageBody);
      if (load) tap.loads++;
      for (const [, , lsn, , row] of changes ?? []) seen.add(`${lsn} ${row?.[0]}`);
      return changes;
    });
  }

  const fault: Fault = (request, pass) =>
    network.carry(request, async () => {
      const action = String(request.headers['x-amz-target']);
      // A worker that ran out of time has left its held requests behind: see limits.ts.
      if (action.endsWith('.ChangeMessageVisibilityBatch')) await sleep(LONGEST_HOLD_MS);
      const send = action.endsWith('.SendMessageBatch') && JSON.parse(request.body.toString());
      if (!send || send.QueueUrl !== queue.url) return pass();
      await sleep(SEND_MS);
      const Entries = count(send.Entries);
      const bodies = Entries.map(({ MessageBody }) => MessageBody);
      const { hold } = tap;
      if (hold && bodies.some((body) => body.includes(hold.text))) {
        hold.bodies.push(...bodies);
        return pass(JSON.stringify({ ...send, QueueUrl: siding.url }));
      }
      if (Entries.length === 0) return pass();
      const copied = await pass(JSON.stringify({ Entries, QueueUrl: plainQueue.url }));
      return copied.status === 200 ? pass() : copied;
    });
  const tap: Tap = { fault, changes: () => seen.size, loads: 0 };
  return tap;
}
