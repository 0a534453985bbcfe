import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Outside this range, Node prints a warning and fires at once. */
const timerMs = (ms: number): number => Math.max(0, Math.min(ms, LONGEST_TIMER_MS));

/** A signal that fires after `ms`, or with `outer` if that comes first. */
export function earlierSignal(ms: number, outer?: AbortSignal): { signal: AbortSignal; clear(): void } {
  const own = new AbortController();
  const reason = new DOMException("the function's time ran out", 'TimeoutError');
  const timer = setTimeout(() => own.abort(reason), timerMs(ms));
  const signal = outer ? AbortSignal.any([own.signal, outer]) : own.signal;
  setMaxListeners(0, signal);
  return { signal, clear: () => clearTimeout(timer) };
}

/** Waits for `work`, but no longer than `ms`. The work itself goes on. */
export function endsWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, timerMs(ms), false);
    work.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
  });
}

/** Ends early, and without an error, when `signal` fires. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return sleep(timerMs(ms), undefined, { signal }).catch(() => {});
}
