import { idOf } from '../config/ids.ts';
import type { Key } from '../config/row-source.ts';
import type { Transformer } from '../config/transformer.ts';
import type { Row } from '../events/change.ts';
import { allTargets, targetsOf } from '../store/control.ts';
import { numberIn } from '../store/names.ts';
import { type Outcome, outcomeOf } from './outcome.ts';
import { openContext, type WriteContext } from './protocol/context.ts';
import { converge } from './protocol/converge.ts';
import type { Copy, DocumentChange, NoChange } from './work.ts';
import type { Worker } from './worker.ts';

export interface Reload {
  key: Key;
  /** If it was read already. It serves for a document without an entry, and is read again for any other. */
  row?: Row;
  /** Copies seen in the engine, which are outranked and removed whatever the ledger says. */
  copies?: readonly { index: string; routing?: string; version: number }[];
  /** The document is written even if it is unchanged. */
  forced?: boolean;
  /** For a rebuild's fill: the number of the new index, which alone is written. */
  only?: number;
}

/** The write protocol for backfill and repair: each document becomes what the database holds now. */
export async function reloadRows(
  worker: Worker,
  transformer: Transformer,
  reloads: readonly Reload[],
): Promise<Outcome[]> {
  const failed = (error: unknown): Outcome => ({ ...outcomeOf(error), type: transformer.type });
  let context: WriteContext;
  try {
    context = await openContext(worker, transformer.index);
  } catch (error) {
    return reloads.map(() => failed(error));
  }
  const work = reloads.map(({ key, row, copies, forced, only }): DocumentChange | NoChange => {
    // After the switch a fill is an ordinary reload. After an abort it has no index.
    const isFill = only !== undefined && only === context.control.rebuild?.target.number;
    if (only !== undefined && !allTargets(context.control).some(({ number }) => number === only))
      return { kind: 'none', outcome: { status: 'ignored', reason: 'its rebuild was given up' } };
    try {
      const id = idOf(transformer, key);
      return {
        kind: 'document',
        transformer,
        key,
        id,
        row,
        reload: true,
        probablyNew: !!row,
        forced: forced || isFill,
        only: isFill ? only : undefined,
        copies: copies?.flatMap((copy) => located(context, copy)),
      };
    } catch (error) {
      return { kind: 'none', outcome: failed(error) };
    }
  });
  const outcomes = new Map(
    await converge(
      context,
      work.filter((one) => one.kind === 'document'),
    ),
  );
  return work.map((one) =>
    one.kind === 'none' ? one.outcome : (outcomes.get(one) ?? failed('The row was not finished.')),
  );
}

function located(
  { worker, index, control }: WriteContext,
  copy: NonNullable<Reload['copies']>[number],
): Copy[] {
  const number = numberIn(worker.cluster.prefix, index.name, copy.index);
  const generation = control.generations.find(({ id }) =>
    targetsOf(control, id).some((one) => one.number === number),
  );
  return generation
    ? [{ generation: generation.id, routing: copy.routing, version: Number(copy.version) }]
    : [];
}
