import { eachAtMost } from '../../concurrency.ts';
import { TailraceError } from '../../errors.ts';
import { slicesOf } from '../../slices.ts';
import { lastLoss, sameTargets } from '../../store/control.ts';
import { outcomeOf } from '../outcome.ts';
import type { DocumentChange } from '../work.ts';
import { type Checked, check } from './check.ts';
import { claim } from './claim.ts';
import type { WriteContext } from './context.ts';
import { byDocument, type PendingDocument, type Results, resultsOf } from './pending.ts';
import { read } from './read.ts';
import { recordRefusals } from './refusals.ts';
import { type Write, write } from './write.ts';

// The four steps of docs/guarantee.md: `read`, `claim`, `write` and `check`.

/** Chunks go through the protocol side by side, so that the engine works on one while the worker prepares another. */
const CHUNK_SIZE = 500;
const CHUNKS_AT_ONCE = 2;
/** Each conflict means that another worker got ahead, so giving up and coming back later loses nothing. */
const MAX_CONFLICTS = 25;
const MAX_OBSTACLES = 4;

const CONTENDED = { status: 'retry', reason: 'Other workers kept changing the same document.' } as const;
const OBSTRUCTED = {
  status: 'retry',
  reason: 'Something other than Tailrace keeps writing the document. Stop that.',
} as const;

/** Runs the write protocol, and returns how each change ended. It never throws. */
export async function converge(context: WriteContext, changes: readonly DocumentChange[]): Promise<Results> {
  const chunks = [...slicesOf(byDocument(changes), CHUNK_SIZE)];
  const results: Results[] = [];
  await eachAtMost(CHUNKS_AT_ONCE, chunks, async (chunk) => {
    const failed = (error: unknown): Results => chunk.flatMap((one) => resultsOf(one, outcomeOf(error)));
    results.push(await convergeChunk(context, chunk).catch(failed));
  });
  return results.flat();
}

async function convergeChunk(context: WriteContext, documents: readonly PendingDocument[]): Promise<Results> {
  if (context.worker.signal?.aborted)
    throw new TailraceError('Time ran out. Lower the batch size, or raise the timeout.');
  const results: Results = [];
  let [open, current] = [documents, context];
  for (let round = 0; round < MAX_OBSTACLES && open.length > 0; round++) {
    const { writes, ended } = await readAndClaim(current, open, round === 0);
    for (const result of ended) results.push(result);
    const checked = await writeAndCheck(current, writes);
    // The repair that follows a truncate may have looked before these writes landed, so they are judged again.
    const wasTruncated = lastLoss(checked.control) !== lastLoss(current.control);
    if (wasTruncated) current = { ...current, control: checked.control };
    const again: PendingDocument[] = [];
    let unchanged = 0;
    for (const { write: one, outcome, obstacle } of checked.results) {
      if ((obstacle || wasTruncated) && outcome.status !== 'retry') again.push({ ...one.pending, obstacle });
      else {
        for (const result of resultsOf(one.pending, outcome)) results.push(result);
        if (one.unchanged && outcome.status === 'applied') unchanged++;
      }
    }
    if (unchanged > 0) context.worker.observe?.unchanged?.(unchanged);
    open = again;
  }
  return results.concat(open.flatMap((one) => resultsOf(one, one.obstacle ? OBSTRUCTED : CONTENDED)));
}

/** Steps 1 and 2, again for each document whose claim another worker got ahead of. */
async function readAndClaim(
  context: WriteContext,
  documents: readonly PendingDocument[],
  isFirst: boolean,
): Promise<{ writes: Write[]; ended: Results }> {
  let writes: Write[] = [];
  let ended: Results = [];
  let [open, { control }] = [documents, context];
  for (let round = 0; round < MAX_CONFLICTS && open.length > 0; round++) {
    const entries = await read({ ...context, control }, open, { skipsInserts: isFirst && round === 0 });
    ({ control } = entries);
    const claims = await claim({ ...context, control }, entries.documents);
    writes = writes.concat(claims.writes);
    ended = ended.concat(entries.ended, claims.ended);
    open = claims.lost;
  }
  return { writes, ended: ended.concat(open.flatMap((one) => resultsOf(one, CONTENDED))) };
}

/** Steps 3 and 4, again if a rebuild or a rollover has changed the targets meanwhile. */
async function writeAndCheck(context: WriteContext, claimed: readonly Write[]): Promise<Checked> {
  let writes = claimed;
  for (let { control } = context; writes.length > 0; ) {
    const checked = await check(context, await write({ ...context, control }, writes));
    if (
      sameTargets(checked.control, control) &&
      (await recordRefusals({ ...context, control }, checked.results))
    )
      return checked;
    ({ control } = checked);
    // The next write may replace this one, which says nothing of a forgotten delete.
    writes = writes.map((one) => ({ ...one, claimed: false, unchanged: false }));
  }
  return { control: context.control, results: [] };
}
