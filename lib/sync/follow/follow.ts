import type { Key } from '../../config/row-source.ts';
import type { Commit } from '../../events/change.ts';
import { compareRanks } from '../../store/position.ts';
import { followMessage, reloadMessage } from '../continuation.ts';
import { combine, isFailure, type Outcome, outcomeOf } from '../outcome.ts';
import { openContext } from '../protocol/context.ts';
import { converge } from '../protocol/converge.ts';
import type { FollowedChange, Result } from '../work.ts';
import type { Worker } from '../worker.ts';
import { reloadOf, type TableChanges } from './links.ts';

const KEYS_PER_PAGE = 10_000;
/** More documents than this are handed to the queue, in messages of this size. */
const KEYS_PER_MESSAGE = 500;
/** Lambda ends a chain of about 16 self-invocations, so each link hands on many pages and only then a cursor. */
const PAGES_PER_INVOCATION = 25;

/** What a batch's slices share for one link. Each read sees all its commits, so nothing is followed twice. */
interface Followed {
  commits: Commit[];
  /** Once the query has seen every commit, a read that sees this change's sees them all. */
  last: FollowedChange;
  values: Set<string>;
  reloadedKeys: Set<string>;
}

export function nothingFollowed(group: TableChanges): Followed {
  return {
    commits: group.map(({ commit }) => commit),
    last: group.reduce((a, b) => (a.rank && b.rank && compareRanks(a.rank, b.rank) > 0 ? a : b)),
    values: new Set(),
    reloadedKeys: new Set(),
  };
}

/** Finds and reloads the documents that these changes touch. */
export async function followTable(
  worker: Worker,
  group: TableChanges,
  followed: Followed,
): Promise<Result[]> {
  const values = [...new Set(group.flatMap((change) => change.values))].filter(
    (value) => !followed.values.has(value),
  );
  const outcome = await reloadFound(worker, { ...followed.last, values }, followed).catch((error) => ({
    ...outcomeOf(error),
    type: group[0].link.table,
  }));
  if (outcome.status === 'rejected' && group.length > 1) {
    // Narrows the fault down to the changes that lead to it.
    const half = group.length >> 1;
    const first = await followTable(worker, group.slice(0, half) as TableChanges, followed);
    return [...first, ...(await followTable(worker, group.slice(half) as TableChanges, followed))];
  }
  if (outcome.status !== 'applied') return group.map((change) => [change, outcome]);
  for (const value of values) followed.values.add(value);
  return group.map((change) => [change, { status: 'applied', time: change.time }]);
}

async function reloadFound(
  worker: Worker,
  change: FollowedChange,
  { commits, reloadedKeys }: Followed,
): Promise<Outcome> {
  const { enqueue, pace, signal } = worker;
  const halfTimeMs = (pace?.remainingMs() ?? 0) / 2;
  let outcome: Outcome = { status: 'applied' };
  let { after } = change;
  const { link, values } = change;
  for (let page = 1; link.keys && values.length > 0; page++) {
    const found = await link.keys.find(values, { after, limit: KEYS_PER_PAGE }, { commits, signal });
    after = found.length === KEYS_PER_PAGE ? found.at(-1) : undefined;
    const keys = found.filter((key) => !reloadedKeys.has(nameOf(key)));
    if (enqueue && keys.length > KEYS_PER_MESSAGE) {
      const messages = Array.from({ length: Math.ceil(keys.length / KEYS_PER_MESSAGE) }, (_, nth) =>
        reloadMessage(change, keys.slice(nth * KEYS_PER_MESSAGE, (nth + 1) * KEYS_PER_MESSAGE)),
      );
      // Cut off by the deadline, a slow look-up would start from its first page at every delivery.
      const isLate = pace !== undefined && pace.remainingMs() < halfTimeMs;
      const handOn = (page >= PAGES_PER_INVOCATION || isLate) && after;
      await enqueue(handOn ? [...messages, followMessage(change, handOn)] : messages);
      if (handOn) break;
      // Full pages are not remembered: there may be millions of their keys.
      if (!after) for (const key of keys) reloadedKeys.add(nameOf(key));
    } else if (keys.length > 0) {
      const reloads = keys.map((key) => reloadOf(change, key));
      for (const [{ key }, own] of await converge(
        await openContext(worker, change.transformer.index),
        reloads,
      )) {
        outcome = combine(outcome, own);
        if (!isFailure(own) && !after) reloadedKeys.add(nameOf(key));
      }
    }
    if (!after || outcome.status === 'retry') break;
  }
  return outcome;
}

const nameOf = (key: Key): string => JSON.stringify(key);
