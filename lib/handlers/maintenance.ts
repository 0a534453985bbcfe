import { indexNamed, type Sync } from '../config/sync.ts';
import { withDatabase } from '../databases/default-sources.ts';
import { ConfigError } from '../errors.ts';
import { isObject } from '../json/object.ts';
import { applyIndices } from '../maintenance/apply/apply.ts';
import type { IndexContext, Progress } from '../maintenance/context.ts';
import { stepExpiry } from '../maintenance/expiry/expire.ts';
import { describePlan } from '../maintenance/plan/describe.ts';
import { stepRebuild } from '../maintenance/rebuild/advance.ts';
import { abortRebuild, requestRebuild, rollBack } from '../maintenance/rebuild/by-hand.ts';
import { recover } from '../maintenance/recovery/recover.ts';
import { stepRollover } from '../maintenance/rollover/rollover.ts';
import { type IndexProgress, runSchedule } from '../maintenance/schedule.ts';
import { stalledJobs } from '../maintenance/status.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import { until } from '../store/cluster.ts';
import { findControl } from '../store/control-index.ts';
import { createHandler, type Handler, type HandlerOptions, type Run } from './handler.ts';
import { reportProgress } from './report.ts';

/** Rolls over the indices that are due, and drops the generations whose time is up. */
export function createRolloverHandler(sync: Sync, options: HandlerOptions = {}): Handler<IndexProgress[]> {
  const indices = sync.indices.filter(({ rollover }) => rollover);
  return createHandler('rollover', options, (_, run) => scheduled(run, sync, indices, stepRollover));
}

/** Deletes expired documents, and prunes the ledgers. */
export function createExpiryHandler(sync: Sync, options: HandlerOptions = {}): Handler<IndexProgress[]> {
  return createHandler('expire', options, (_, run) =>
    scheduled(run, sync, sync.indices, watched(run, stepExpiry)),
  );
}

/**
 * Advances the rebuilds that are under way. For a cluster that no terminal can reach, it also takes the event
 * `{ index, action: 'start' | 'abort' | 'rollback' | 'recover', force? }`.
 */
export function createRebuildHandler(sync: Sync, options: HandlerOptions = {}): Handler<IndexProgress[]> {
  return createHandler('rebuild', options, (event, run) => {
    const { index, action, force } = isObject(event) ? event : ({} as Record<string, unknown>);
    if (action === undefined) return scheduled(run, sync, sync.indices, watched(run, stepRebuild));
    const step = new Map<unknown, (context: IndexContext) => Promise<Progress>>([
      ['start', (context) => requestRebuild(context).then(() => stepRebuild(context))],
      ['abort', (context) => abortRebuild(context, { force: force === true })],
      ['rollback', rollBack],
      ['recover', recover],
    ]).get(action);
    if (!step)
      throw new ConfigError('Set the event\'s "action" to "start", "abort", "rollback" or "recover".');
    return scheduled(run, sync, [indexNamed(sync, String(index))], step);
  });
}

/** `tailrace apply` from inside the cluster's network. The event `{ adopt: true }` stands for `--adopt`. */
export function createApplyHandler(sync: Sync, options: HandlerOptions = {}): Handler<string[]> {
  const readable = withDatabase(sync);
  return createHandler('apply', options, async (event, { cluster, signal, log }) => {
    const adopt = isObject(event) && event.adopt === true;
    const lines = (await applyIndices(until(signal, cluster()), readable, { adopt })).flatMap(describePlan);
    log.info({ plan: lines }, 'Applied.');
    return lines;
  });
}

/** Each schedule reports both jobs, since a schedule that is switched off cannot report its own. */
function watched({ metrics }: Run, step: (context: IndexContext) => Promise<Progress>): typeof step {
  return async (context) => {
    // If it cannot be read, the step says why.
    const control = await findControl(context.cluster, context.index.name).catch(() => undefined);
    if (control)
      metrics.add('LifecycleStalled', Object.values(stalledJobs(control, Date.now())).filter(Boolean).length);
    return step(context);
  };
}

async function scheduled(
  run: Run,
  sync: Sync,
  indices: readonly IndexDefinition[],
  step: (context: IndexContext) => Promise<Progress>,
): Promise<IndexProgress[]> {
  return reportProgress(run, await runSchedule(run.cluster(), sync, indices, step, { signal: run.signal }));
}
