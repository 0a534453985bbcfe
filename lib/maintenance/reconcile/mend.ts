import { rejectionsIn } from '../../sync/load.ts';
import { nameOf } from '../context.ts';
import { idsMatching, refresh } from '../documents/search.ts';
import { some } from '../rebuild/step.ts';
import { createConfirmer } from '../verify/confirm.ts';
import { type Finding, look } from '../verify/look.ts';
import { repair, type Unrepaired } from '../verify/repair.ts';
import { guardDeletes, isTruncated } from './guard.ts';
import { awaitChanges } from './lag.ts';
import { type Comparison, countRejected, type Suspect } from './record.ts';
import { type Comparing, type Found, pageSize, type Stepped, waitFor } from './step.ts';

/** An id that could not be made right, and why. */
type Failed = { id: string; reason: string; refused?: boolean };

/** Each step deals with this many, so that it ends well within an invocation however slow the cluster is. */
const SUSPECTS_PER_STEP = 500;
const ON_THEIR_WAY = 'changes that may be on their way';

/** Looks at some suspects, and repairs what differs. A patrol first lets every change that is on its way arrive. */
export async function mendSuspects(step: Comparing): Promise<Stepped> {
  const { comparison, job, record } = step;
  if (job.kind === 'patrol' && !comparison.held) return putOnHold(step);
  const lag = comparison.held && (await awaitChanges(step, comparison.held));
  if (lag === 'waiting') return { waits: ON_THEIR_WAY };

  const found = await lookAt(step, comparison.suspects);
  const guarded = await guardDeletes(step, found);
  const read = found.suspects.length + guarded.read;
  if (guarded.blocked)
    return lag === 'unknown' ? { read, waits: ON_THEIR_WAY } : { read, blocked: guarded.blocked };
  // The count is stored before the deletes are made, or a run that is cut off would delete without counting.
  if (guarded.hasCounted) return { read };

  const failed = await mend(step, found, lag !== 'unknown');
  const stepped = { read: read + 2 * found.findings.filter(isDrift).length };
  const blocked = job.kind === 'verify' ? await lossAtSwitch(step, failed) : undefined;
  if (blocked) return { ...stepped, blocked };
  countRejected(
    record,
    rejectionsIn(failed.map(({ id, reason }) => ({ status: 'rejected', key: id, reason }))),
  );
  drop(comparison, found.suspects);
  return stepped;
}

/** Notes how each suspect differs, so that a later look can tell whether a worker has touched it. */
async function putOnHold(step: Comparing): Promise<Stepped> {
  const { comparison, pipeline } = step;
  const unseen = comparison.suspects.filter(({ state }) => state === undefined);
  if (unseen.length === 0) {
    comparison.held = { since: Date.now(), mark: await pipeline.markLog?.() };
    return {};
  }
  const { suspects, findings } = await lookAt(step, unseen);
  const states = new Map(findings.map(({ id, state }) => [id, state]));
  for (const one of suspects) one.state = states.get(one.id);
  drop(
    comparison,
    suspects.filter(({ state }) => state === undefined),
  );
  return { read: suspects.length };
}

function drop(comparison: Comparison, done: readonly Suspect[]): void {
  comparison.suspects = comparison.suspects.filter((one) => !done.includes(one));
  if (comparison.suspects.length > 0) return;
  comparison.held = undefined;
  comparison.mending = undefined;
}

const isDrift = ({ kind }: Finding): boolean => kind !== 'rejected';

/** At the first of these that are one transformer's. One that a worker has touched since its hold is not a finding. */
async function lookAt(step: Comparing, among: readonly Suspect[]): Promise<Found> {
  const of = among[0]?.of;
  const suspects = among.filter((one) => one.of === of).slice(0, pageSize(step, SUSPECTS_PER_STEP));
  const subject = { ...step.whole, transformer: of === undefined ? undefined : step.transformers[of] };
  const states = new Map(suspects.map(({ id, state }) => [id, state]));
  const findings = await look(step.worker, subject, [...states.keys()]);
  return {
    subject,
    suspects,
    findings: findings.filter(({ id, state }) => state === (states.get(id) ?? state)),
  };
}

async function mend(step: Comparing, { subject, findings }: Found, isSure: boolean): Promise<Failed[]> {
  const { worker, comparison, job, record, onDrift } = step;
  const drift = findings.filter(isDrift);
  const confirm = createConfirmer(worker, waitFor('secondLook', worker.sync.timing), false);
  const left =
    drift.length > 0 ? await repair(worker, subject, drift, confirm) : new Map<string, Unrepaired>();
  const repaired = drift.filter(({ id }) => !left.has(id));
  comparison.repaired += repaired.length;
  comparison.unsettled =
    (comparison.unsettled ?? 0) + [...left.values()].filter(({ refused }) => !refused).length;
  const isExpected =
    job.kind === 'verify' ||
    isTruncated(step, subject.transformer) ||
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
