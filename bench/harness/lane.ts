import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { Sync } from '../../lib/config/sync.ts';
import { createSyncHandler } from '../../lib/handlers/sync.ts';
import { slicesOf } from '../../lib/slices.ts';
import type { Outcome } from '../../lib/sync/outcome.ts';
import { Catalogue } from '../data/catalogue.ts';
import { type SqsEvent, sqsEvent } from '../data/events.ts';
import { ids } from '../data/random.ts';
import productsOnly from '../sync.config.ts';
import type { Bench } from './bench.ts';
import { type EngineCost, engineCostOf } from './engine.ts';
import { plainStage, type Stage, tailraceStage } from './stage.ts';

export const BATCH_SIZE = 1000;

/** Throws unless it has dealt with every message. */
export type Handle = (event: SqsEvent) => Promise<void>;

interface Delivery {
  batchSize?: number;
  /** Whether the change at this place leaves its document as it is. */
  unchanged?(at: number): boolean;
}

/** A handler with its index, and the rows that it has been told of. */
export interface Lane {
  stage: Stage;
  catalogue: Catalogue;
  /** Changes these rows, and checks the index. The cost is from the first batch until all is searchable. */
  change(rows: readonly number[], delivery?: Delivery): Promise<EngineCost>;
  /** The same, off the clock and unchecked. */
  warm(rows: readonly number[], delivery?: Delivery): Promise<void>;
  /** Inserts rows, off the clock and a part at a time. */
  fill(count: number): Promise<void>;
}

setFlagsFromString('--expose-gc');
const gc: (options: { type: 'minor' }) => void = runInNewContext('gc');

/**
 * Called before the clock starts, so that no side pays for moving the benchmark's own events out of the young heap.
 * A forced full collection would also throw compiled code away, which a warm worker keeps.
 */
export function collectGarbage(): void {
  gc({ type: 'minor' });
  gc({ type: 'minor' });
}

/** The real handler, with its logs and metrics written and thrown away. */
export function syncHandler(
  bench: Bench,
  { prefix }: Stage,
  sync: Sync = productsOnly,
  onOutcomes?: (outcomes: Outcome[]) => void,
): Handle {
  let log = '';
  const output = {
    write(line: string): void {
      log = (log + line).slice(-3000);
    },
  };
  const handler = createSyncHandler(sync, {
    url: bench.url,
    prefix,
    queueUrl: '',
    deadLetterQueueUrl: '',
    output,
    onOutcomes,
  });
  bench.defer(handler.close);
  return async (event) => {
    const response = await handler(event, { getRemainingTimeInMillis: () => 900_000 });
    const { length } = (response as { batchItemFailures: unknown[] }).batchItemFailures;
    if (length > 0) throw new Error(`The sync handler failed ${length} messages. Its log ends:\n${log}`);
  };
}

export async function tailraceLane(bench: Bench, onOutcomes?: (outcomes: Outcome[]) => void): Promise<Lane> {
  const stage = await tailraceStage(bench);
  return laneOf(bench, stage, syncHandler(bench, stage, productsOnly, onOutcomes));
}

export async function baselineLane(
  bench: Bench,
  handler: (bench: Bench, index: string) => Handle,
): Promise<Lane> {
  const stage = await plainStage(bench);
  return laneOf(bench, stage, handler(bench, stage.index));
}

/** Until all is searchable. */
export async function deliver(
  { concurrency, signal }: Bench,
  stage: Stage,
  handle: Handle,
  batches: IterableIterator<SqsEvent>,
): Promise<void> {
  const invokeInTurn = async (): Promise<void> => {
    for (const batch of batches) {
      signal.throwIfAborted();
      await handle(batch);
    }
  };
  // Settled, so that nothing is still writing when a failed row's indices are removed.
  const invocations = Array.from({ length: concurrency }, invokeInTurn);
  await Promise.allSettled(invocations);
  await Promise.all(invocations);
  await stage.refresh();
}

function laneOf(bench: Bench, stage: Stage, handle: Handle): Lane {
  const catalogue = new Catalogue();

  function* batchesOf(rows: readonly number[], delivery: Delivery = {}): Generator<SqsEvent> {
    const { batchSize = BATCH_SIZE, unchanged } = delivery;
    let at = 0;
    const eventOf = (id: number): string => (unchanged?.(at++) ? catalogue.touch(id) : catalogue.event(id));
    for (const group of slicesOf(rows, batchSize)) yield sqsEvent(group.map(eventOf));
  }

  return {
    stage,
    catalogue,
    fill: (count) => deliver(bench, stage, handle, batchesOf(ids(count))),
    warm: (rows, delivery) => deliver(bench, stage, handle, batchesOf(rows, delivery)),
    async change(rows, delivery) {
      const batches = [...batchesOf(rows, delivery)];
      collectGarbage();
      const cost = await engineCostOf(bench, () => deliver(bench, stage, handle, batches.values()));
      await stage.check(catalogue);
      return cost;
    },
  };
}

/** Inserts rows into a new lane, which is then removed. */
export async function insertInto(lane: Lane, count: number, batchSize?: number): Promise<EngineCost> {
  const cost = await lane.change(ids(count), { batchSize });
  await lane.stage.remove();
  return cost;
}
