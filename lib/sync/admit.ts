import { bind, strangerIn } from './bind.ts';
import { rejectHidden } from './follow/hidden-values.ts';
import { type Loss, outcomeOfLoss, recordLosses } from './losses.ts';
import { outcomeOf } from './outcome.ts';
import type { WriteContext } from './protocol/context.ts';
import type { FollowedChange, Result, Work } from './work.ts';

/**
 * Ends the work that must write nothing: changes from another table of the same name, followed changes that hide
 * their old value, truncates and gaps. The context that it returns knows of those.
 */
export async function admit(
  context: WriteContext,
  all: readonly Work[],
): Promise<{ context: WriteContext; ended: Result[] }> {
  const control = await bind(
    context,
    all.map(({ origin }) => origin).filter((origin) => origin !== undefined),
  );
  const strangers: Result[] = [];
  const followed: FollowedChange[] = [];
  const losses: Loss[] = [];
  for (const work of all) {
    const stranger = work.origin && strangerIn(control, work.origin);
    if (stranger) strangers.push([work, { ...outcomeOf(stranger), type: work.origin?.type }]);
    else if (work.kind === 'followed') followed.push(work);
    else if (work.kind === 'truncate' || work.kind === 'gap') losses.push(work);
  }
  const recorded = losses.map((one): Result => [one, outcomeOfLoss(context.worker.sync, one)]);
  return {
    ended: [...strangers, ...(await rejectHidden(followed)), ...recorded],
    context: { ...context, control: await recordLosses({ ...context, control }, losses) },
  };
}
