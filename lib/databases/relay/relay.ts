import { setTimeout as sleep } from 'node:timers/promises';
import type { Sync } from '../../config/sync.ts';
import type { Connector, StreamOptions } from '../connector.ts';
import { gapReporter } from './gap.ts';
import { type PumpOptions, pump, type Sent } from './pump.ts';
import { type SlotNaming, slotName } from './slot-name.ts';

export interface RelayOptions
  extends SlotNaming,
    PumpOptions,
    Omit<StreamOptions, 'slot' | 'staysTaken' | 'onGap'> {
  /** For a relay that no schedule starts again: waits a moment for a slot that is in use. */
  awaitsHandover?: boolean;
}

export interface RelayResult extends Sent {
  slot: string;
  /** Another relay has the slot. */
  busy: boolean;
}

/** A relay that is leaving, or was killed, holds the slot a moment longer. */
const HANDOVER_LOOKS = 8;
const HANDOVER_PAUSE_MS = 250;

/** Sends a database's changes to the queue until `signal` fires, or leaves if another relay is doing so. */
export async function runRelay(
  connector: Connector,
  sync: Sync,
  options: RelayOptions,
): Promise<RelayResult> {
  const { signal, awaitsHandover } = options;
  const result: RelayResult = { slot: slotName(options), busy: false, changes: 0, messages: 0 };
  if (signal.aborted) return result;

  async function staysTaken(isTaken: () => Promise<boolean>): Promise<boolean> {
    for (let look = 1; awaitsHandover && look <= HANDOVER_LOOKS; look++) {
      await sleep(HANDOVER_PAUSE_MS);
      if (!(await isTaken())) return false;
    }
    return true;
  }

  const onGap = gapReporter(sync, options.queueUrl, signal);
  const stream = await connector.openStream(sync, { ...options, slot: result.slot, staysTaken, onGap });
  if (!stream) return { ...result, busy: !signal.aborted };
  try {
    return { ...result, ...(await pump(stream, options)) };
  } finally {
    await stream.close();
  }
}
