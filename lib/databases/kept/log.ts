import type { Sync } from '../../config/sync.ts';
import type { ChangeStream, StreamOptions } from '../connector.ts';

export type LogOptions = Pick<StreamOptions, 'url' | 'signal' | 'warn' | 'slot' | 'onGap'>;

/** The log of a database that keeps no place for its readers. `Where` is such a place, as JSON. It is stored. */
export interface Log<Where> {
  /** As a message calls it, such as "the binary log". */
  name: string;
  /** Checks that the configuration's tables can be streamed, and finds where to go on from. */
  locate(sync: Sync, stored: Where | undefined, options: LogOptions): Promise<Located<Where>>;
  /** If the log is lost or renumbered meanwhile, its `read` throws, and the next `locate` says so. */
  open(sync: Sync, from: Reading<Where>, options: LogOptions): Promise<ChangeStream>;
}

export interface Located<Where> {
  where: Where;
  /**
   * - `resumed`: the log goes on from the stored place.
   * - `renumbered`: it misses nothing, but its positions cannot be compared with earlier ones, as after a failover.
   * - `lost`: the stored place is gone, or there is none, and `where` is the log's end.
   */
  how: 'resumed' | 'renumbered' | 'lost';
}

export interface Reading<Where> {
  where: Where;
  /** The first number of each change's position. It rises whenever the others may have started again. */
  era: number;
  /**
   * For a batch's `confirm`. Everything before `where` is in the queue, which is all that was committed before the
   * time `through`. A log that is idle says so every few seconds, with the present time.
   */
  confirm(where: Where, through: number): void;
}
