import { messageOf } from '../../errors.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import { until } from '../../store/cluster.ts';
import type { Control } from '../../store/control.ts';
import { readControl } from '../../store/control-index.ts';
import { pause } from '../../timeouts.ts';
import type { IndexContext, Progress } from '../context.ts';
import { readableIn } from '../rows/readable.ts';
import type { IndexProgress } from '../schedule.ts';
import { lastDeploy } from './begin.ts';
import { describeJob } from './describe.ts';
import { type Job, nextJob } from './jobs.ts';
import { leaseFor } from './lease.ts';
import type { Reconciler } from './step.ts';
import { type Turn, takeTurn } from './turn.ts';

export interface ReconcileRun extends Reconciler {
  onlyAsked?: boolean;
  /** Waits for whatever holds a job up, instead of leaving it to the next run. */
  wait?: boolean;
  /** Bounds what follows the work, once the worker's signal has fired. */
  lastCall?: AbortSignal;
  onProgress?(progress: IndexProgress): void;
}

/** One index, during one run. */
interface IndexState {
  context: IndexContext;
  /** What the jobs that have ended said. */
  done: string[];
  isFaulty?: boolean;
  hasPatrolled?: boolean;
  /** As the run first saw it. */
  deploy?: number;
  idleSince?: number;
  latest?: string;
  /** Set once the run has nothing to do here for now. */
  result?: Progress;
  resultAt?: number;
}

interface NextJob {
  own: IndexState;
  control: Control;
  job: Job;
}

/** Longer than a difference takes to settle. For anything slower, the schedule comes again. */
const PATIENCE_MS = 15_000;
/** As often as the schedule would try, if this run did not have the lease. */
const TRY_AGAIN_MS = 60_000;
const IDLE_PAUSE_MS = 250;

/** Works off what these indices are owed, and then patrols them, until nothing is left or the worker's signal fires. */
export async function reconcile(
  run: ReconcileRun,
  indices: readonly IndexDefinition[],
): Promise<IndexProgress[]> {
  const { sync, signal } = run.worker;
  const cluster = until(signal, run.worker.cluster);
  const reconciler = { ...run, worker: { ...run.worker, cluster } };
  const states = indices.map((index): IndexState => ({ context: { cluster, sync, index }, done: [] }));
  const lease = leaseFor(sync);
  let paidUntil = 0;
  let stepBegan = 0;

  async function pay(rows: number): Promise<void> {
    paidUntil = stepBegan + (1000 * rows) / run.rate;
    if (paidUntil > Date.now()) {
      await lease.hold(cluster, paidUntil);
      await pause(paidUntil - Date.now(), signal);
    }
    stepBegan = Date.now();
  }

  async function giveTurn({ own, control, job }: NextJob): Promise<void> {
    stepBegan = Date.now();
    const turn = (await lease.hold(cluster))
      ? await takeTurn(reconciler, own.context, control, job, pay)
      : undefined;
    recordTurn(run, own, job, turn);
  }

  try {
    while (!signal?.aborted) {
      if (run.unattended) for (const own of states) reopen(own);
      const due = (
        await Promise.all(states.map((own) => attempt(own, signal, () => nextJobOf(run, own))))
      ).filter((one) => !!one);
      const owed = due.filter(({ job }) => job.kind !== 'patrol');
      const turns = owed.length > 0 ? owed : due;
      if (turns.length === 0) break;
      for (const one of turns) await attempt(one.own, signal, () => giveTurn(one));
      if (turns.every(({ own }) => own.idleSince && !own.result)) await pause(IDLE_PAUSE_MS, signal);
    }
  } finally {
    // If this fails, the lease runs out by itself.
    await lease.release(until(run.lastCall, run.worker.cluster), paidUntil).catch(() => {});
  }
  return states.map((own) => ({ index: own.context.index.name, ...resultOf(own) }));
}

/** During a long patrol of one index, another may come to owe something, or be done waiting. */
function reopen(own: IndexState): void {
  if (!own.result) return;
  own.resultAt ??= Date.now();
  if (own.result.state !== 'done' && Date.now() < own.resultAt + TRY_AGAIN_MS) return;
  own.result = own.resultAt = own.idleSince = undefined;
}

async function nextJobOf(
  { unattended, onlyAsked }: ReconcileRun,
  own: IndexState,
): Promise<NextJob | undefined> {
  const { cluster, sync, index } = own.context;
  const transformers = readableIn(sync, index);
  const control = await readControl(cluster, index.name);
  own.deploy ??= lastDeploy(control);
  if (unattended && own.deploy !== lastDeploy(control)) {
    own.result = {
      state: 'running',
      message: 'there has been a deploy; the next run goes on with its code',
    };
    return undefined;
  }
  // A patrol that takes longer than its period is always due.
  const duties = { onlyAsked, patrolMs: own.hasPatrolled ? undefined : sync.reconcile?.patrolMs };
  const job = nextJob(control, transformers, duties, Date.now());
  if (job) return { own, control, job };
  const message = transformers.length === 0 ? 'its rows cannot be read' : 'nothing is owed';
  own.result = { state: own.isFaulty ? 'failed' : 'done', message: own.done.length > 0 ? '' : message };
  return undefined;
}

function recordTurn(
  { wait, onProgress }: ReconcileRun,
  own: IndexState,
  job: Job,
  turn: Turn | undefined,
): void {
  const { state, message, isIdle, isFaulty }: Turn = turn ?? {
    state: 'running',
    isIdle: true,
    message: `${describeJob(job.kind)}: another run is at work`,
  };
  own.idleSince = isIdle ? (own.idleSince ?? Date.now()) : undefined;
  own.latest = state === 'done' ? undefined : message;
  if (state === 'done') {
    own.done.push(message);
    own.isFaulty ||= isFaulty;
    own.hasPatrolled ||= job.kind === 'patrol' || job.kind === 'repair';
  }
  const leaves = !wait && (!turn || Date.now() - (own.idleSince ?? Date.now()) > PATIENCE_MS);
  if (state === 'failed' || leaves) own.result = { state, message };
  else onProgress?.({ index: own.context.index.name, state: 'running', message });
}

/** A failure ends the run for this index alone. A user's row source may throw anything. */
async function attempt<T>(
  own: IndexState,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T | undefined> {
  if (own.result || signal?.aborted) return undefined;
  try {
    return await work();
  } catch (error) {
    if (signal?.aborted) return undefined;
    own.result = { state: 'failed', message: messageOf(error) };
    return undefined;
  }
}

function resultOf({ done, latest, result }: IndexState): Progress {
  const stopped = [latest, 'stopped; the next run goes on from here'].filter(Boolean).join('; ');
  const { state, message } = result ?? { state: 'running', message: stopped };
  return { state, message: [...done, message].filter(Boolean).join('; ') };
}
