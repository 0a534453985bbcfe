import { timeLimitMs } from './limits.ts';
import type { AnyRun, Options } from './run.ts';
import type { Defer } from './stage.ts';
import { type Until, waitingUntil } from './wait.ts';

/** Ends every wait when the time is up, and clears the run's services away however it ends. */
export async function withinTimeLimit<T>(
  { changes }: Options,
  run: (defer: Defer, until: Until) => Promise<T>,
): Promise<T> {
  const cleanUps: (() => Promise<unknown>)[] = [];
  const ended = new AbortController();
  const timer = setTimeout(() => ended.abort(), timeLimitMs(changes));
  try {
    return await run((cleanUp) => cleanUps.unshift(cleanUp), waitingUntil(ended.signal));
  } finally {
    clearTimeout(timer);
    ended.abort();
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

/** For the `.catch()` of a run that got stuck. */
export function showingOutput({ crew, note }: AnyRun): (error: unknown) => never {
  return (error) => {
    for (const { name, output } of [...crew.workers, crew.relay, crew.lifecycle])
      note(`The last output of a ${name}:\n${output()}`);
    throw error;
  };
}
