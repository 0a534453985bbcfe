import { messageOf } from '../../errors.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import { until } from '../../store/cluster.ts';
import type { Control } from '../../store/control.ts';
import { readControl } from '../../store/control-index.ts';
import { pause } from '../../timeouts.ts';
import type { IndexContext, Progress } from '../context.ts';
import { readableIn } from '../rows/pages.ts';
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
interface Site {
  context: IndexContext;
  /** What the jobs that have ended said. */
  done: string[];
  isFaulty?: boolean;
  hasPatrolled?: boolean;
  /** As the run first saw it. */
  deploy?: number;
  idleSince?: number;
  latest?: string;
  result?: Progress;
}

interface Due {
  site: Site;
  control: Control;
  job: Job;
}

/** Longer than a difference takes to settle. For anything slower, the schedule comes again. */
const PATIENCE_MS = 15_000;
const IDLE_PAUSE_MS = 250;

/** Works off what these indices are owed, and then patrols them, until nothing is left or the worker's signal fires. */
export async function reconcile(
  run: ReconcileRun,
  indices: readonly IndexDefinition[],
): Promise<IndexProgress[]> {
  const { sync, signal } = run.worker;
  const cluster = until(signal, run.worker.cluster);
  const reconciler = { ...run, worker: { ...run.worker, cluster } };
  const sites = indices.map((index): Site => ({ context: { cluster, sync, index }, done: [] }));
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

  async function giveTurn({ site, control, job }: Due): Promise<void> {
    stepBegan = Date.now();
    const turn = (await lease.hold(cluster))
      ? await takeTurn(reconciler, site.context, control, job, pay)
      : undefined;
    note(run, site, job, turn);
  }

  try {
    while (!signal?.aborted) {
      const due = (
        await Promise.all(sites.map((site) => attempt(site, signal, () => dueAt(run, site))))
      ).filter((one) => !!one);
      const owed = due.filter(({ job }) => job.kind !== 'patrol');
      const turns = owed.length > 0 ? owed : due;
      if (turns.length === 0) break;
      for (const one of turns) await attempt(one.site, signal, () => giveTurn(one));
      if (turns.every(({ site }) => site.idleSince && !site.result)) await pause(IDLE_PAUSE_MS, signal);
    }
  } finally {
    // If this fails, the lease runs out by itself.
    await lease.release(until(run.lastCall, run.worker.cluster), paidUntil).catch(() => {});
  }
  return sites.map((site) => ({ index: site.context.index.name, ...resultOf(site) }));
}

async function dueAt({ unattended, onlyAsked }: ReconcileRun, site: Site): Promise<Due | undefined> {
  const { cluster, sync, index } = site.context;
  const transformers = readableIn(sync, index);
  const control = await readControl(cluster, index.name);
  site.deploy ??= lastDeploy(control);
  if (unattended && site.deploy !== lastDeploy(control)) {
    site.result = {
      state: 'running',
      message: 'there has been a deploy; the next run goes on with its code',
    };
    return undefined;
  }
  // A patrol that takes longer than its period is always due.
  const duties = { onlyAsked, patrolMs: site.hasPatrolled ? undefined : sync.reconcile?.patrolMs };
  const job = nextJob(control, transformers, duties, Date.now());
  if (job) return { site, control, job };
  const message = transformers.length === 0 ? 'its rows cannot be read' : 'nothing is owed';
  site.result = { state: site.isFaulty ? 'failed' : 'done', message: site.done.length > 0 ? '' : message };
  return undefined;
}

function note({ wait, onProgress }: ReconcileRun, site: Site, job: Job, turn: Turn | undefined): void {
  const { state, message, isIdle, isFaulty }: Turn = turn ?? {
    state: 'running',
    isIdle: true,
    message: `${describeJob(job.kind)}: another run is at work`,
  };
  site.idleSince = isIdle ? (site.idleSince ?? Date.now()) : undefined;
  site.latest = state === 'done' ? undefined : message;
  if (state === 'done') {
    site.done.push(message);
    site.isFaulty ||= isFaulty;
    site.hasPatrolled ||= job.kind === 'patrol' || job.kind === 'repair';
  }
  const leaves = !wait && (!turn || Date.now() - (site.idleSince ?? Date.now()) > PATIENCE_MS);
  if (state === 'failed' || leaves) site.result = { state, message };
  else onProgress?.({ index: site.context.index.name, state: 'running', message });
}

/** A failure ends the run for this index alone. A user's row source may throw anything. */
async function attempt<T>(
  site: Site,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T | undefined> {
  if (site.result || signal?.aborted) return undefined;
  try {
    return await work();
  } catch (error) {
    if (signal?.aborted) return undefined;
    site.result = { state: 'failed', message: messageOf(error) };
    return undefined;
  }
}

function resultOf({ done, latest, result }: Site): Progress {
  const stopped = [latest, 'stopped; the next run goes on from here'].filter(Boolean).join('; ');
  const { state, message } = result ?? { state: 'running', message: stopped };
  return { state, message: [...done, message].filter(Boolean).join('; ') };
}
