import { randomUUID } from 'node:crypto';
import { readNote } from '../../store/notes.ts';
import { loadMessage } from '../../sync/continuation.ts';
import { type Receipt, receiptId } from '../../sync/load.ts';
import type { Hold } from './record.ts';
import { SLOTS } from './spread.ts';
import { type Step, waitFor } from './step.ts';

/** The first that no load uses. */
const MARKER_SLOT = SLOTS;

/**
 * Whether the changes from before the hold have had their turn: the relay has passed them, and the workers have got
 * to a message that was sent after that. `unknown` if that has taken too long to wait for. Notes its findings in `hold`.
 */
export async function awaitChanges(step: Step, hold: Hold): Promise<'arrived' | 'waiting' | 'unknown'> {
  const { timing } = step.worker.sync;
  const waited = Date.now() - hold.since;
  if (waited < Math.min(waitFor('settle', timing), waitFor('answer', timing) / 4)) return 'waiting';
  hold.passed ||= (await isRelayed(step, hold)) && (await isDelivered(step, hold));
  if (hold.passed) return 'arrived';
  return waited < waitFor('answer', timing) ? 'waiting' : 'unknown';
}

async function isRelayed({ pipeline }: Step, hold: Hold): Promise<boolean> {
  if (hold.mark && (await pipeline.hasRelayed?.(hold.mark)) === false) return false;
  hold.mark = undefined;
  return true;
}

async function isDelivered(
  { worker, pipeline, transformers: [transformer] }: Step,
  hold: Hold,
): Promise<boolean> {
  if (!worker.enqueue || !transformer) return true;
  if (hold.marker) {
    const receipt = await readNote<Receipt>(worker.cluster, receiptId(transformer.index.name, MARKER_SLOT));
    if (receipt?.content.token === hold.marker) return true;
  }
  if (await pipeline.isQueueEmpty?.()) return true;
  if (!hold.marker) {
    hold.marker = randomUUID();
    await worker.enqueue([
      loadMessage({ transformer, keys: [], receipt: { slot: MARKER_SLOT, token: hold.marker } }),
    ]);
  }
  return false;
}
