import type { Phase, Rebuild } from '../../store/control.ts';
import { readControl, updateControl } from '../../store/control-index.ts';
import { type IndexContext, nameOf, type Progress } from '../context.ts';
import { tidy } from '../indices/tidy.ts';
import { requireAgreement } from '../proof/agreement.ts';
import { cancelTask, clearTaskRecord } from '../tasks.ts';
import { blockWrites, seedLedger } from './adopt.ts';
import { compare } from './compare.ts';
import { copy } from './copy.ts';
import { whyInexact } from './inexact.ts';
import { makeReady } from './make-ready.ts';
import { type Step, stepOf } from './step.ts';
import { removeSurplus } from './surplus.ts';
import { sweep } from './sweep.ts';
import { advanced, phasesOf, type Report, stillAt } from './transitions.ts';

/** Those without `run` read rows, so reconcile takes them. */
const PHASES: Record<Phase, { run?(step: Step): Promise<Report>; doing: string }> = {
  block: { run: blockWrites, doing: 'blocking writes' },
  copy: { run: copy, doing: 'copying' },
  compare: { run: compare, doing: 'comparing' },
  fill: { doing: 'filling from the database' },
  verify: { doing: 'comparing with the database' },
  seed: { run: seedLedger, doing: 'filling the ledger' },
  sweep: { run: sweep, doing: 'sweeping' },
  surplus: { run: removeSurplus, doing: 'looking for surplus' },
  settle: { run: makeReady, doing: 'waiting for replicas' },
};

export function describeRebuild(context: IndexContext, rebuild: Rebuild): string {
  const { phase, done, total, target, blocked } = rebuild;
  const phases = phasesOf(rebuild);
  const counted = total > 0 ? ` ${Math.min(done, total)} of ${total}` : '';
  const where = `${nameOf(context, target)}, step ${phases.indexOf(phase) + 1} of ${phases.length}`;
  return blocked ? `blocked (${where}): ${blocked}` : `${PHASES[phase].doing}${counted} (${where})`;
}

/**
 * Takes the index's rebuild as far as it can go without waiting. Each step is recorded, so the work may be cut
 * off anywhere. It never starts a rebuild.
 */
export async function stepRebuild(
  context: IndexContext,
  onStep?: (message: string) => void,
): Promise<Progress> {
  let number: number | undefined;
  for (;;) {
    const agreement = await requireAgreement(context);
    const { rebuild } = agreement.control;
    if (!rebuild) break;
    number ??= rebuild.target.number;
    const { run } = PHASES[rebuild.phase];
    if (!run)
      return { state: rebuild.blocked ? 'failed' : 'running', message: describeRebuild(context, rebuild) };
    const { next, pause } = await takeStep(stepOf(agreement, rebuild), run);
    if (!next) continue;
    const message = describeRebuild(context, next);
    if (pause) return { state: next.blocked ? 'failed' : 'running', message };
    onStep?.(message);
  }
  const newest = (await tidy(context)).generations.at(-1);
  const message =
    newest && newest.number === number ? `switched to ${nameOf(context, newest)}` : 'no rebuild is under way';
  return { state: 'done', message };
}

/** `next` is absent if the rebuild has ended, or another runner has taken the step. */
async function takeStep(
  step: Step,
  run: (step: Step) => Promise<Report>,
): Promise<{ next?: Rebuild; pause?: boolean }> {
  const { context, rebuild } = step;
  const { cluster, index, sync } = context;
  let report: Report;
  try {
    const blocked = whyInexact(step);
    report = blocked ? { update: { blocked } } : await run(step);
  } catch (error) {
    // A runner that is ahead may have taken away what this step needed.
    if (stillAt((await readControl(cluster, index.name)).rebuild, rebuild)) throw error;
    return {};
  }
  const stored = await updateControl(cluster, index.name, (current) =>
    advanced(current, rebuild, report, sync.timing, Date.now()),
  );
  if (report.finished && rebuild.task && stored) await clearTaskRecord(cluster.engine, rebuild.task);
  if (!report.finished && report.update.task && !stored) await cancelTask(cluster.engine, report.update.task);
  return { next: stored?.rebuild, pause: !report.finished && (report.wait || !!report.update.blocked) };
}
