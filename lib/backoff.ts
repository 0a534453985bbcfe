import { setTimeout } from 'node:timers/promises';

/** How long to keep trying: until `signal` fires, and at most `attempts` times. */
export interface Patience {
  signal?: AbortSignal;
  attempts?: number;
}

const DEFAULT_ATTEMPTS = 6;
const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 5_000;

/** Waits a random, growing time after failed attempt number `attempt`. False means: give up. */
export async function backOff(
  attempt: number,
  { signal, attempts = DEFAULT_ATTEMPTS }: Patience,
): Promise<boolean> {
  if (attempt >= attempts) return false;
  return setTimeout(delayAfter(attempt), true, { signal }).catch(() => false);
}

/** In ms. */
export function delayAfter(attempt: number): number {
  return Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** (attempt - 1)) * (0.5 + Math.random() / 2);
}
