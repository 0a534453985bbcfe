import { transformersOf } from '../../config/sync.ts';
import { TailraceError } from '../../errors.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import type { Control } from '../../store/control.ts';
import { sameTransformer } from '../../store/debts.ts';
import type { IndexContext } from '../context.ts';
import { wholeFrom } from '../owed/settle.ts';
import { identitiesOf } from '../plan/differences.ts';
import type { Agreement } from '../proof/agreement.ts';
import { rowPage } from '../rows/pages.ts';
import type { Job } from './jobs.ts';
import type { JobRecord } from './record.ts';
import { type Reconciler, waitFor } from './step.ts';

/** When `apply` last ran. Code that was loaded before then may be outdated. */
export function lastDeploy({ deployedAt = 0, appliedAt = 0 }: Control): number {
  return Math.max(deployedAt, appliedAt);
}

/** With another configuration it would write the wrong documents, and then say that nothing is owed. */
export function requireApplied(context: IndexContext, { rebuild, generations, identities }: Control): void {
  const { definition } = rebuild?.target ?? generations.at(-1) ?? {};
  if (definition === fingerprint(context.index) && identities.join('\n') === identitiesOf(context).join('\n'))
    return;
  throw new TailraceError(
    `Index "${context.index.name}" is not as this configuration declares it. Deploy the one that it should have, or run \`tailrace apply\`.`,
  );
}

/** The first record of a job, or what it must wait for. */
export async function begin(
  reconciler: Reconciler,
  { context, control }: Agreement,
  job: Job,
): Promise<JobRecord | string> {
  const { pipeline, unattended, worker } = reconciler;
  const { timing } = context.sync;
  const { kind, transformers, debts, premise } = job;
  if (
    unattended &&
    debts.some(({ cause, renewedAt }) => cause === 'undone' && renewedAt > lastDeploy(control)) &&
    kind !== 'fill'
  )
    return 'the next deploy, since a rebuild was rolled back';
  const rewrites = kind === 'fill' || (kind === 'backfill' && debts.some(({ cause }) => cause !== 'created'));
  if (unattended && rewrites && Date.now() < lastDeploy(control) + waitFor('earlierWorkers', timing))
    return 'the workers from before the deploy to end';

  const needsRelay = kind === 'fill' || kind === 'backfill' || kind === 'repair';
  const unrelayed = needsRelay && (await pipeline.whyNotRelayed?.());
  if (unrelayed) return unrelayed;
  const hasRelay = needsRelay && kind !== 'repair' && (await pipeline.markLog?.());
  for (const { position, ...debt } of debts) {
    // It throws on a replica that still has the truncated rows.
    const transformer = position && transformers.find((one) => sameTransformer(one, debt));
    if (transformer) await rowPage(transformer, { limit: 1, signal: worker.signal }, [{ position }]);
  }
  const now = Date.now();
  const isWhole =
    kind === 'patrol' ||
    (kind === 'repair' && transformers.length === transformersOf(context.sync, context.index).length);
  return {
    premise,
    startedAt: now,
    notBefore: hasRelay ? now + waitFor('earlierRelay', timing) : undefined,
    transformers: transformers.map(({ type, idPrefix }) => ({ type, idPrefix })),
    debts,
    whole: isWhole ? wholeFrom(control, now) : undefined,
    at: 0,
    walk: {},
    rows: 0,
    withheld: 0,
    rejected: 0,
  };
}
