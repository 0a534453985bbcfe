import { hash } from 'node:crypto';
import { messageOf } from '../../errors.ts';
import { slicesOf } from '../../slices.ts';
import { readNotes } from '../../store/notes.ts';
import { loadMessage } from '../../sync/continuation.ts';
import { type Receipt, receiptId } from '../../sync/load.ts';
import type { Keys } from '../rows/pages.ts';
import type { Readable } from '../rows/readable.ts';
import type { Walk } from '../rows/walk.ts';
import { countRejected, passTo, type Spread } from './record.ts';
import { type Step, waitFor } from './step.ts';

// A load's key ranges go to the queue's workers, who read and write the rows, and leave a receipt for each range.

const KEYS_PER_MESSAGE = 500;
const MESSAGES_PER_STEP = 10;
/** The most that are out at once, and so the most that a live change can find ahead of it in the queue. */
export const SLOTS = 100;

/** How many keys the workers may be given now. The first page is never theirs: most tables end with it. */
export function roomInQueue({ worker, record: { walk, spread } }: Step): number {
  // Without `reconcile` the workers are not given the tables, and would never answer.
  if (!worker.sync.reconcile) return 0;
  if (!worker.enqueue || !walk.after || (spread?.aloneUntil ?? 0) > Date.now()) return 0;
  return Math.min(MESSAGES_PER_STEP, SLOTS - (spread?.ranges.length ?? 0)) * KEYS_PER_MESSAGE;
}

/** Sends those of the page's keys that are `wanted`. `ahead` is the walk after the page. */
export async function handOut(
  step: Step,
  transformer: Readable,
  page: Keys,
  wanted: Keys,
  ahead: Walk,
): Promise<void> {
  const { worker, record, job } = step;
  const earlier = record.spread?.ranges ?? [];
  const ranges: Spread['ranges'] = [...earlier];
  const bodies: string[] = [];
  const isWanted = new Set(wanted);
  for (const part of slicesOf(page, KEYS_PER_MESSAGE)) {
    const keys = part.filter((one) => isWanted.has(one)).map(({ key }) => key);
    const [previous, last] = [ranges.at(-1), part.at(-1)?.cursor];
    // The same range gets the same token, so a step that is repeated can use the first one's receipts.
    const range = [record.premise, record.startedAt, record.at, previous?.last ?? record.walk.after, last];
    const receipt = {
      slot: ((previous?.slot ?? -1) + 1) % SLOTS,
      token: hash('sha256', JSON.stringify(range), 'base64url').slice(0, 16),
    };
    bodies.push(loadMessage({ transformer, keys, only: job.only, receipt }));
    ranges.push({ ...receipt, last, rows: part.length, withheld: part.length - keys.length });
  }
  try {
    await worker.enqueue?.(bodies);
  } catch (error) {
    worker.signal?.throwIfAborted();
    return goOnAlone(step, messageOf(error));
  }
  const heardAt = record.spread && earlier.length > 0 ? record.spread.heardAt : Date.now();
  record.spread = { ranges, ahead, heardAt };
  if (ranges.length === 0) record.walk = ahead;
}

/** Moves the record past the ranges that the workers have finished. */
export async function collect(step: Step): Promise<void> {
  const { worker, record, agreement } = step;
  const { spread } = record;
  if (!spread?.ranges.length) return;
  const { name } = agreement.context.index;
  const receipts = await readNotes<Receipt>(
    worker.cluster,
    spread.ranges.map(({ slot }) => receiptId(name, slot)),
  );
  for (const receipt of receipts) {
    const [range] = spread.ranges;
    if (!range || receipt?.content.token !== range.token) break;
    spread.ranges.shift();
    spread.heardAt = Date.now();
    countRejected(record, receipt.content);
    record.rows += range.rows;
    record.withheld += range.withheld;
    passTo(record, spread.ranges.length > 0 ? { ...record.walk, after: range.last } : spread.ahead);
  }
  if (spread.ranges.length > 0 && Date.now() - spread.heardAt > waitFor('answer', worker.sync.timing))
    goOnAlone(step, 'They have not answered.');
}

function goOnAlone({ worker, record, agreement, warn }: Step, why: string): void {
  warn?.(`The load of "${agreement.context.index.name}" goes on without the workers for now. ${why}`);
  const now = Date.now();
  record.spread = {
    ranges: [],
    ahead: record.walk,
    heardAt: now,
    aloneUntil: now + 1 + 2 * waitFor('answer', worker.sync.timing),
  };
}
