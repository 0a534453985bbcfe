import type { Patience } from '../backoff.ts';
import type { Sync } from '../config/sync.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import type { Cluster } from '../store/cluster.ts';

/** What a worker with a deadline knows of its time. */
export interface Pace {
  /** Until the worker's signal fires. */
  remainingMs(): number;
  /** The indices whose last batch took little of its time. It outlives the batch. */
  quick: Set<IndexDefinition>;
}

/** What the sync path needs from whoever runs it: a Lambda function, a command, a test. */
export interface Worker extends Patience {
  sync: Sync;
  cluster: Cluster;
  /** Sends messages to the worker's own queue, or throws. Without it, all work is done in place. */
  enqueue?(bodies: string[]): Promise<void>;
  /** Without it, a batch is one slice. */
  pace?: Pace;
  observe?: {
    bulk?(ms: number): void;
    unchanged?(count: number): void;
    refusedByOldIndex?(index: string, count: number): void;
  };
}
