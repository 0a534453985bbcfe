import { jobIn } from './jobs.ts';
import { NETWORK_FAULTS } from './network.ts';
import { hasSwitched, isAppliedSince, isMended, messagesIn } from './observe.ts';
import type { Run } from './run.ts';
import { COPIED, REFILLED } from './shop.ts';
import { kill } from './strikes.ts';
import { truncate } from './truncate.ts';

/** Early, since reconcile's work mends what the faults before it did. */
const RELEASE_AT = 0.1;
/** A shorter run is spared the kills that are aimed at the schedules: after each, reconcile waits for the dead runner's lease. */
const isAimed = ({ options }: Run): boolean => options.changes >= 10_000;
const SHORT_QUEUE = 20;
const REQUESTS_PER_SPELL = 4;

/** Deploys the second release and truncates a table. The engine is killed as soon as the rebuilds are under way. */
export async function releaseAndTruncate(run: Run, killNode: () => Promise<void>): Promise<void> {
  const { stage, crew, progress, until, note } = run;
  await until('the time for the release', () => progress() >= RELEASE_AT);
  // Under a backlog, the sample of `apply` would owe backfills in vain.
  await until('a short queue', async () => (await messagesIn(stage.queue.url)) < SHORT_QUEUE);
  const releasedAt = Date.now();
  stage.release = { ...stage.release, isSecond: true };
  await kill(run, crew.lifecycle, 1);
  // An `apply` that the engine's death cut off would run again under a backlog, and owe backfills in vain.
  await until('the release to be applied', () => isAppliedSince(stage, releasedAt));
  // Documents change, and reconcile counts on a deploy ending the earlier workers.
  await Promise.all([...crew.workers, crew.relay].map((member) => member.replace()));
  await killNode();
  if (isAimed(run)) await kill(run, crew.lifecycle, 20);

  await Promise.all([truncate(run), ...['fill', 'verify', 'repair'].map((kind) => strikeJob(run, kind))]);
  await until('reconcile to finish', () => isMended(stage));
  run.mended();
  note('Reconcile has finished.');
  for (const index of [COPIED, REFILLED] as const)
    await until(`the rebuild of ${index} to switch`, () => hasSwitched(stage, index));
  note('Both rebuilds have switched.');
}

/** A job takes seconds, so the faults that are spread over the run would mostly miss it. */
async function strikeJob(run: Run, kind: string): Promise<void> {
  const { crew, network, jobs, until } = run;
  if (isAimed(run)) crew.lifecycle.doom(3, (request) => jobIn(request)?.kind === kind);
  await until(`reconcile's ${kind}`, () => jobs.all.some((job) => job.kind === kind));
  if (isAimed(run) && kind === 'fill') crew.workers[0]?.doom(1, ({ path }) => path.includes('/_doc/receipt'));
  for (const fault of NETWORK_FAULTS) network.disturb(fault, REQUESTS_PER_SPELL);
}
