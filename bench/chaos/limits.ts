/**
 * The guarantee has one known limit: a write that lands after its worker has gone, after its message was
 * delivered again, and after the engine forgot the delete. These times keep the run just inside it: a
 * handler stops work five seconds early, so a request that is held back lands before its message returns.
 */
export const BATCH_SECONDS = 25;
export const LONGEST_HOLD_MS = 3_000;
export const VISIBILITY_SECONDS = BATCH_SECONDS;

/** The engine's default of a minute, scaled down with the times above. */
export const GC_DELETES = '1s';

export const WORKERS = 3;

export const FEWEST_KEYS = 100;
/** In each table, at the start. */
export const rowsFor = (changes: number): number => FEWEST_KEYS + Math.ceil(changes / 50);

/** One for every `each` changes up to 100,000, then by the square root: recovering takes most of a run's time. */
export function faultsFor(changes: number, each: number): number {
  return Math.ceil(Math.min(changes, Math.sqrt(changes * 100_000)) / each);
}

/** Generous: it is there to end a run that is stuck, not one that is slow. */
export const timeLimitMs = (changes: number): number => 15 * 60_000 + 30 * changes;
