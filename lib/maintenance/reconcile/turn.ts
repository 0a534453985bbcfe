import { stringifyJson } from '../../json/stringify.ts';
import type { Control } from '../../store/control.ts';
import { updateControl } from '../../store/control-index.ts';
import { deleteNote, replaceNote } from '../../store/notes.ts';
import type { IndexContext, Progress } from '../context.ts';
import { alignAliases } from '../indices/aliases.ts';
import { requireAgreement } from '../proof/agreement.ts';
import { stepRebuild } from '../rebuild/advance.ts';
import { requireAllReadable, requireReadable } from '../rows/readable.ts';
import { begin, lastDeploy, requireApplied } from './begin.ts';
import { stepComparison } from './compare.ts';
import { describeJob, describeStop } from './describe.ts';
import { finished, withProgress } from './finish.ts';
import { guardLoad } from './guard.ts';
import type { Job } from './jobs.ts';
import { stepLoad } from './load.ts';
import { findRecord, type JobRecord, recordId } from './record.ts';
import type { Reconciler, Step, Stepped } from './step.ts';

/** How one job stands after its turn. `done` is the job's end: the index may have another. */
export interface Turn extends Progress {
  /** It could do nothing but wait. */
  isIdle?: boolean;
  /** It has ended, and left some rows out. */
  isFaulty?: boolean;
}

/** Before another index, or a more urgent job, gets its turn. */
const TURN_MS = 2_000;
const VERIFY_AGAIN_MS = 3_600_000;
/** The database's URL can change without a deploy, in its secret. */
const VET_AGAIN_MS = 600_000;
const NOTHING_DONE = {
  at: 0,
  rows: 0,
  withheld: 0,
  rejected: 0,
  example: undefined,
  passed: undefined,
  vettedAt: undefined,
  spread: undefined,
  comparison: undefined,
} satisfies Partial<JobRecord>;

/** Takes the steps of a job for a short while, and records each. `pay` waits as long as the rate asks for those rows. */
export async function takeTurn(
  reconciler: Reconciler,
  context: IndexContext,
  seen: Control,
  job: Job,
  pay: (rows: number) => Promise<void>,
): Promise<Turn> {
  const { cluster, index, sync } = context;
  if (job.kind === 'switch')
    return stepRebuild(context).then((progress) => ({ ...progress, isIdle: progress.state === 'running' }));
  // A comparison looks through the alias, which a switch that was cut off has not moved yet.
  const agreement = {
    ...(await (seen.standby ? alignAliases(context) : requireAgreement(context))),
    control: seen,
  };
  requireApplied(context, seen);
  // A new index that lacked one transformer's documents would pass for whole.
  if (job.only !== undefined) requireAllReadable(context);

  let { note, record: found } = await findRecord(context, job);
  if (found && mustVerifyAgain(reconciler, seen, job, found)) found = undefined;
  const first = found ?? (await begin(reconciler, agreement, job));
  if (typeof first === 'string')
    return { state: 'running', isIdle: true, message: `${describeJob(job.kind)}: waiting for ${first}` };
  const record: JobRecord = first;
  const transformers = record.transformers.map((name) => requireReadable(context, name));
  const step = { ...reconciler, agreement, job, record, transformers };
  const id = recordId(context, job);

  let saved = found && stringifyJson(found);
  for (const endsAt = Date.now() + TURN_MS; ; ) {
    const stepped = await takeStep(step);
    const { read = 0, finished: isOver, waits, blocked } = stepped;
    record.blocked = blocked ? { why: blocked, at: record.blocked?.at ?? Date.now() } : undefined;
    const message = describeJob(job.kind, record);
    if (isOver) {
      await updateControl(cluster, index.name, (control) =>
        finished(control, seen, job, record, sync.timing),
      );
      await deleteNote(cluster, id);
      const isClean = record.rejected === 0 || job.kind === 'fill';
      return {
        state: 'done',
        message: isClean ? message : `${message}, such as ${record.example}`,
        isFaulty: !isClean,
      };
    }
    const isNews = stringifyJson(record) !== saved;
    if (isNews) {
      note = await replaceNote(cluster, id, record, note);
      saved = stringifyJson(record);
    }
    await pay(read);
    // Another runner has taken the same step.
    if (!note) return { state: 'running', message };
    if (!waits && !blocked && Date.now() < endsAt) continue;
    const { rebuild } = seen;
    if (rebuild && job.only !== undefined && (isNews || !waits))
      await updateControl(cluster, index.name, (control) =>
        withProgress(control, rebuild, record, sync.timing),
      );
    if (blocked) return { state: 'failed', message: describeStop(job.kind, blocked) };
    return {
      state: 'running',
      isIdle: !!waits && !isNews,
      message: waits ? `${message}; waiting for ${waits}` : message,
    };
  }
}

/** A job that writes every row is vetted at its start, after a deploy, now and then, and at its end. */
async function takeStep(step: Step): Promise<Stepped> {
  const { job, record, agreement } = step;
  const now = Date.now();
  if (now < (record.notBefore ?? 0)) return { waits: 'the relay' };
  const run = job.kind === 'backfill' || job.kind === 'fill' ? stepLoad : stepComparison;
  if (run !== stepLoad && job.kind !== 'verify') return run(step);

  const { vettedAt } = record;
  const isVetted =
    vettedAt !== undefined && vettedAt >= lastDeploy(agreement.control) && now < vettedAt + VET_AGAIN_MS;
  const stepped = isVetted ? await run(step) : {};
  if (isVetted && !stepped.finished) return stepped;
  const vetting = await guardLoad(step);
  if (vetting.blocked) {
    // What it has done may have been done with the wrong rows.
    Object.assign(record, NOTHING_DONE, { walk: {} });
    return vetting;
  }
  record.vettedAt = Math.max(now, lastDeploy(agreement.control));
  return { ...stepped, read: vetting.read };
}

/** The guard has held the switch. Only another comparison can tell whether the database is now the right one. */
function mustVerifyAgain(
  { unattended }: Reconciler,
  control: Control,
  { kind }: Job,
  { blocked, comparison }: JobRecord,
): boolean {
  if (kind !== 'verify' || !blocked || !comparison || comparison.suspects.length || control.forced)
    return false;
  return !unattended || lastDeploy(control) > blocked.at || Date.now() > blocked.at + VERIFY_AGAIN_MS;
}
