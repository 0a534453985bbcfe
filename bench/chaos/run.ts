import type { Crew } from './crew.ts';
import type { Jobs } from './jobs.ts';
import type { Network } from './network.ts';
import type { Tap } from './queue-tap.ts';
import type { Stage } from './stage.ts';
import type { Until } from './wait.ts';

export interface Options {
  /** Decides the statements and the faults. How they interleave is up to the machine. */
  seed: number;
  /** At least this many: the workload goes on until the last fault. */
  changes: number;
  nodes: number;
}

/** What the parts of a run share. */
export interface Run {
  options: Options;
  stage: Stage;
  crew: Crew;
  network: Network;
  tap: Tap;
  jobs: Jobs;
  /** From 0 to 1, by the changes that have reached the queue. It waits halfway for `mended`. */
  progress(): number;
  /** Says that reconcile has done all that the run has for it. */
  mended(): void;
  isMended(): boolean;
  until: Until;
  note(line: string): void;
}
