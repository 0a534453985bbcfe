import { eachAtMost } from '../concurrency.ts';
import type { Message } from '../events/message.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import { admit } from './admit.ts';
import { follower } from './follow/follower.ts';
import { directReloads } from './follow/links.ts';
import { skipUnchanged } from './follow/unchanged.ts';
import { intake } from './intake.ts';
import { runLoad } from './load.ts';
import { combine, type Outcome, outcomeOf } from './outcome.ts';
import { openContext, type WriteContext } from './protocol/context.ts';
import { converge } from './protocol/converge.ts';
import { inSlices } from './slices.ts';
import { atUndecodedIds } from './undecoded-ids.ts';
import type { DocumentChange, FollowedChange, Result, Work } from './work.ts';
import type { Worker } from './worker.ts';

type Outcomes = Map<Work, Outcome>;

const LOADS_AT_ONCE = 2;

/** Work that has no outcome has failed. */
const UNFINISHED: Outcome = {
  status: 'retry',
  reason: 'Time ran out. Lower the batch size, or raise the timeout.',
};

/** Brings the indices up to date with a batch. Returns each message's outcome, in order, whatever fails. */
export async function syncMessages(worker: Worker, messages: readonly Message[]): Promise<Outcome[]> {
  const byMessage = messages.map((message) => intake(worker.sync, message).work);
  const byIndex = new Map<IndexDefinition, Outcomes>();
  // Each index goes at its own pace, so that a slow or failing one holds up no other.
  await Promise.all(
    worker.sync.indices.map(async (index) => {
      const own = byMessage.map((work) =>
        work.filter((one) => one.kind !== 'none' && one.transformer.index === index),
      );
      byIndex.set(
        index,
        await syncIndex(
          worker,
          index,
          own.filter((work) => work.length > 0),
        ),
      );
    }),
  );
  return byMessage.map((work) =>
    overall(
      work.map((one) => (one.kind === 'none' ? one.outcome : byIndex.get(one.transformer.index)?.get(one))),
    ),
  );
}

function overall(outcomes: readonly (Outcome | undefined)[]): Outcome {
  let sum: Outcome | undefined;
  for (const outcome of outcomes) sum = combine(sum, outcome ?? UNFINISHED);
  return sum ?? { status: 'applied' };
}

async function syncIndex(
  worker: Worker,
  index: IndexDefinition,
  byMessage: readonly Work[][],
): Promise<Outcomes> {
  const all = byMessage.flat();
  const outcomes: Outcomes = new Map();
  if (all.length === 0) return outcomes;
  try {
    for (const [work, outcome] of await skipUnchanged(worker, all)) outcomes.set(work, outcome);
    const left = outcomes.size > 0 ? all.filter((one) => !outcomes.has(one)) : all;
    if (left.length === 0) return outcomes;
    const { context, ended } = await admit(await openContext(worker, index), left);
    for (const [work, outcome] of ended) outcomes.set(work, outcome);
    const instead = await atUndecodedIds(context, left);
    const due = byMessage.map((work) =>
      work.flatMap((one): DocumentChange | FollowedChange | DocumentChange[] => {
        if (outcomes.has(one) || (one.kind !== 'document' && one.kind !== 'followed')) return [];
        // Where the followed column holds the key itself, no query is needed to find the documents.
        if (one.kind === 'followed' && !one.link.keys) instead.set(one, directReloads(one));
        return instead.get(one) ?? one;
      }),
    );
    await writeInSlices(context, due, outcomes);
    for (const [work, own] of instead)
      if (!outcomes.has(work)) outcomes.set(work, overall(own.map((one) => outcomes.get(one))));
    // Live changes come first. Each load goes alone, since a live change that is stale must not stand in for it.
    const loads = left.filter((one) => one.kind === 'load');
    await eachAtMost(LOADS_AT_ONCE, loads, async (load) => {
      if (!worker.signal?.aborted) outcomes.set(load, await runLoad(worker, load));
    });
  } catch (error) {
    for (const one of all)
      if (!outcomes.has(one)) outcomes.set(one, { ...outcomeOf(error), status: 'retry' });
  }
  return outcomes;
}

/** Fills in `outcomes` as each slice ends, since the deadline may come between any two. */
async function writeInSlices(
  context: WriteContext,
  byMessage: readonly (DocumentChange | FollowedChange)[][],
  outcomes: Outcomes,
): Promise<void> {
  const record = (results: readonly Result[]): void => {
    for (const [work, outcome] of results) outcomes.set(work, outcome);
  };
  const all = byMessage.flat();
  const { follow, finished } = follower(
    all.filter((one) => one.kind === 'followed'),
    record,
  );
  const changes = all.filter((one) => one.kind === 'document');
  const underWay = new Set<string>();
  await inSlices(context, byMessage, outcomes, async (worker, slice) => {
    const ids = new Set<string>();
    for (const one of slice) if (one.kind === 'document' && !underWay.has(one.id)) ids.add(one.id);
    // Later messages' changes to the same documents come along, so that a hot row is still written once.
    const due = changes.filter((one) => ids.has(one.id) && !outcomes.has(one));
    for (const id of ids) underWay.add(id);
    record(await converge({ ...context, worker }, due));
    for (const id of ids) underWay.delete(id);
    await follow(
      worker,
      slice.filter((one) => one.kind === 'followed'),
    );
  });
  await finished();
}
