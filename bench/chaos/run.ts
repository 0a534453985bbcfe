import type { Crew } from './crew.ts';
import type { Jobs } from './jobs.ts';
import type { Network } from './network.ts';
import type { Tap } from './queue-tap.ts';
import type { Services, Stage } from './stage.ts';
import type { Until } from './wait.ts';

export const DATABASES = ['postgres', 'mysql', 'mongodb'] as const;

export interface Options {
  /** Postgres has the whole shop, and the others one table. */
  database: (typeof DATABASES)[number];
  /** Decides the statements and the faults. How they interleave is up to the machine. */
  seed: number;
  /** At least this many: the workload goes on until the last fault. */
  changes: number;
  nodes: number;
}

/** What the parts of any run share. */
export interface AnyRun {
  options: Options;
  stage: Services;
  crew: Crew;
  network: Network;
  /** From 0 to 1, by the changes so far. */
  progress(): number;
  until: Until;
  note(line: string): void;
}

/** The shop's. Its progress waits halfway for `mended`. */
export interface Run extends AnyRun {
  stage: Stage;
  tap: Tap;
  jobs: Jobs;
  /** Says that reconcile has done all that the run has for it. */
  mended(): void;
  isMended(): boolean;
}
