import { nameOf } from '../context.ts';
import { idsMatching, refresh } from '../documents/search.ts';
import { some } from '../rebuild/step.ts';
import { PAGE_SIZE } from '../rows/pages.ts';
import { createConfirmer } from '../verify/confirm.ts';
import { type Finding, look } from '../verify/look.ts';
import { repair, type Unrepaired } from '../verify/repair.ts';
import { guardDeletes, isExplained } from './guard.ts';
import { awaitChanges } from './lag.ts';
import { countRejected } from './record.ts';
import { type Comparing, type Found, type Stepped, waitFor } from './step.ts';

/** An id that could not be made right, and why. */
type Failed = { id: string; reason: string; refused?: boolean };

/** Looks at the suspects, and repairs what differs. A patrol first lets every change that is on its way arrive. */
export async function mendSuspects(step: Comparing): Promise<Stepped> {
  const { comparison, job, record } = step;
  const { held } = comparison;
  const lag = held && (await awaitChanges(step, held));
  if (lag === 'waiting') return { waits: 'changes that may be on their way' };

  const looked = comparison.suspects.length;
  const found = await lookAgain(step);
  if (job.kind === 'patrol' && !held && found.some(({ findings }) => findings.some(isDrift))) {
    comparison.suspects = found.flatMap(({ of, findings }) =>
      findings.map(({ id, state }) => ({ id, of, state })),
    );
    comparison.held = { since: Date.now(), mark: await step.pipeline.markLog?.() };
    return { read: looked };
  }
  const guarded = await guardDeletes(step, found);
  const read = looked + guarded.read;
  if (guarded.blocked)
    return lag === 'unknown'
      ? { read, waits: 'changes that may be on their way' }
      : { read, blocked: guarded.blocked };

  const failed: Failed[] = [];
  for (const one of found) failed.push(...(await mend(step, one, lag !== 'unknown')));
  const repairs = 2 * found.reduce((sum, { findings }) => sum + findings.filter(isDrift).length, 0);
  const blocked = job.kind === 'verify' ? await lossAtSwitch(step, failed) : undefined;
  if (blocked) return { read: read + repairs, blocked };
  countRejected(record, {
    rejected: failed.length,
    example: failed[0] && `${failed[0].id}: ${failed[0].reason}`,
  });
  comparison.deleted += guarded.unexplained;
  comparison.suspects = [];
  comparison.held = undefined;
  return { read: read + repairs };
}

const isDrift = ({ kind }: Finding): boolean => kind !== 'rejected';

/** Of suspects that were on hold, only those that no worker has touched since. */
async function lookAgain({ worker, comparison, whole, transformers }: Comparing): Promise<Found[]> {
  const found: Found[] = [];
  for (const of of new Set(comparison.suspects.map((one) => one.of))) {
    const subject = { ...whole, transformer: of === undefined ? undefined : transformers[of] };
    const states = new Map(
      comparison.suspects.filter((one) => one.of === of).map(({ id, state }) => [id, state]),
    );
    const ids = [...states.keys()];
    for (let at = 0; at < ids.length; at += PAGE_SIZE) {
      const findings = await look(worker, subject, ids.slice(at, at + PAGE_SIZE));
      found.push({
        subject,
        of,
        findings: findings.filter(({ id, state }) => state === (states.get(id) ?? state)),
      });
    }
  }
  return found;
}

async function mend(step: Comparing, { subject, findings }: Found, isSure: boolean): Promise<Failed[]> {
  const { worker, comparison, job, record, onDrift } = step;
  const drift = findings.filter(isDrift);
  const confirm = createConfirmer(worker, waitFor('secondLook', worker.sync.timing), false);
  const left =
    drift.length > 0 ? await repair(worker, subject, drift, confirm) : new Map<string, Unrepaired>();
  const repaired = drift.filter(({ id }) => !left.has(id));
  comparison.repaired += repaired.length;
  const isExpected =
    job.kind === 'verify' ||
    isExplained(step, subject) ||
    record.debts.some(({ cause }) => cause !== 'gap' && cause !== 'truncate');
  const [first] = repaired;
  if (first && isSure && !isExpected)
    onDrift?.(subject.index.name, repaired.length, `${first.id} was ${first.kind}: ${first.detail}`);
  // What still differs after a repair, and was not refused, has changed again, or is dropped by a pipeline.
  return [
    ...findings.flatMap((one) => (isDrift(one) ? [] : { id: one.id, reason: one.detail })),
    ...[...left].flatMap(([id, { reason, refused }]) => (refused ? { id, reason, refused } : [])),
  ];
}

/** The switch must not take a document away from the people who search, or leave it as it was before. */
async function lossAtSwitch(
  { worker, agreement }: Comparing,
  failed: readonly Failed[],
): Promise<string | undefined> {
  const { context, control } = agreement;
  const { engine } = worker.cluster;
  if (failed.length === 0 || control.forced || !control.rebuild) return undefined;
  const [old, target] = [
    control.generations.map((one) => nameOf(context, one)),
    nameOf(context, control.rebuild.target),
  ];
  const ids = failed.map(({ id }) => id);
  await refresh(engine, old);
  const [searched, filled] = [await idsMatching(engine, old, ids), await idsMatching(engine, [target], ids)];
  const lost = failed.filter(({ id, refused }) => searched.has(id) && (refused || !filled.has(id)));
  if (lost.length === 0) return undefined;
  const { name } = context.index;
  return `${target} lacks these documents: ${some(lost.map(({ id }) => id))}. ${lost[0]?.reason} To switch without them, run \`tailrace reconcile ${name} --force\`; to give up, \`tailrace rebuild ${name} --abort\`.`;
}
