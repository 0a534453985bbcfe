import { DEFAULT_RATE } from '../config/reconcile.ts';
import { indexNamed, type Sync } from '../config/sync.ts';
import { withDatabase } from '../databases/default-sources.ts';
import { ConfigError, TailraceError } from '../errors.ts';
import { isObject, type JsonObject } from '../json/object.ts';
import { requestRebuild } from '../maintenance/rebuild/by-hand.ts';
import { ask } from '../maintenance/reconcile/ask.ts';
import { reconcile } from '../maintenance/reconcile/reconcile.ts';
import { standingOf } from '../maintenance/reconcile/standing.ts';
import { readable } from '../maintenance/rows/readable.ts';
import type { IndexProgress } from '../maintenance/schedule.ts';
import { type VerifyReport, verify } from '../maintenance/verify/verify.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import { until } from '../store/cluster.ts';
import { findControl } from '../store/control-index.ts';
import { createHandler, type Handler, type HandlerOptions, type Run } from './handler.ts';
import { enqueueTo, pipelineOf } from './pipeline.ts';
import { reportProgress } from './report.ts';
import { readStatus } from './status.ts';

/**
 * Works off what is owed, and patrols. For a cluster that no terminal can reach, it also takes the events
 * `{ index?, patrol?, force? }`, `{ action: 'status' }`, `{ action: 'verify', index?, repair? }` and
 * `{ action: 'rebuild', index }`, which is from the database.
 */
export function createReconcileHandler(config: Sync, options: HandlerOptions = {}): Handler {
  const sync = withDatabase(config);
  return createHandler<unknown>('reconcile', options, async (given, run) => {
    const event = isObject(given) ? given : {};
    const { action, index: name } = event;
    const indices =
      name === undefined && action !== 'rebuild' ? sync.indices : [indexNamed(sync, String(name))];
    if (action === 'status') {
      const { facts, lines, failures } = await readStatus(run.cluster(), sync, run, run.signal);
      return { lines, failures, ...facts };
    }
    if (action === 'verify') return verifyAll(run, sync, indices, event.repair === true);
    if (action !== undefined && action !== 'rebuild')
      throw new ConfigError('Set the event\'s "action" to "status", "verify" or "rebuild", or leave it out.');
    return work(run, sync, indices, event);
  });
}

async function work(
  run: Run,
  sync: Sync,
  indices: readonly IndexDefinition[],
  event: JsonObject,
): Promise<IndexProgress[]> {
  const { signal, lastCall, queueUrl, log, metrics } = run;
  const cluster = run.cluster();
  const asked = { patrol: event.patrol === true, force: event.force === true };
  for (const index of indices) {
    const context = { cluster: until(signal, cluster), sync, index };
    if (event.action === 'rebuild') await requestRebuild(context, { fromDatabase: true });
    await ask(context, asked);
  }
  metrics.add('DriftRepaired', 0);
  const results = await reconcile(
    {
      worker: { sync, cluster, signal, enqueue: enqueueTo(queueUrl, signal) },
      pipeline: pipelineOf(sync, cluster, queueUrl, signal),
      rate: sync.reconcile?.rate ?? DEFAULT_RATE,
      onlyAsked: !sync.reconcile,
      unattended: true,
      lastCall,
      warn: (line) => log.warn(line),
      onDrift(index, documents, example) {
        metrics.add('DriftRepaired', documents);
        log.warn({ index, documents }, `Repaired drift. For one, ${example}.`);
      },
    },
    indices,
  );
  await reportStanding(run, sync);
  return reportProgress(run, results);
}

/** Of all indices, and from every run, also one that has left the work to another. */
async function reportStanding({ cluster: open, lastCall, metrics }: Run, sync: Sync): Promise<void> {
  const cluster = until(lastCall, open());
  const found = await Promise.allSettled(
    sync.indices.map(async (index) => {
      const control = await findControl(cluster, index.name);
      return control && standingOf({ cluster, sync, index }, control);
    }),
  );
  // A figure of some of the indices could clear an alarm. The run has said why it cannot read one.
  if (found.some(({ status }) => status === 'rejected')) return;
  const standings = found.flatMap((one) => (one.status === 'fulfilled' && one.value ? one.value : []));
  const owed = standings.flatMap(({ owed }) => owed).filter(({ scheduled }) => scheduled);
  const seconds = (ms: readonly number[]): number => Math.round(Math.max(0, ...ms) / 1000);
  metrics.add('OwedAge', seconds(owed.map(({ since = '' }) => Date.now() - Date.parse(since))));
  metrics.add('PatrolAge', seconds(standings.map(({ patrol }) => patrol?.ageMs ?? 0)));
  metrics.add('PatrolOverdue', standings.filter(({ patrol }) => patrol?.overdue).length);
  metrics.add('ReconcileStopped', standings.filter(({ reconcile: job }) => job?.state === 'stopped').length);
  metrics.add(
    'RowsLeftOut',
    standings.reduce((sum, { leftOut }) => sum + (leftOut?.rows ?? 0), 0),
  );
}

async function verifyAll(
  { cluster, signal, log }: Run,
  sync: Sync,
  indices: readonly IndexDefinition[],
  repair: boolean,
): Promise<VerifyReport[]> {
  const transformers = readable(
    { ...sync, transformers: sync.transformers.filter(({ index }) => indices.includes(index)) },
    [],
    (line) => log.warn(line),
  );
  const reports: VerifyReport[] = [];
  for (const index of new Set(transformers.map((one) => one.index))) {
    const own = transformers.filter((one) => one.index === index);
    const report = await verify({ sync, cluster: cluster(), signal }, index, own, { repair }).catch(
      (error: unknown) => {
        if (!signal.aborted) throw error;
        throw new TailraceError(
          `Index "${index.name}" cannot be verified within one invocation. Send {"index":"${index.name}","patrol":true} instead, which goes on in the next.`,
        );
      },
    );
    reports.push(report);
  }
  return reports;
}
