import { linksOf } from '../../config/links.ts';
import type { Sync } from '../../config/sync.ts';
import type { Transformer } from '../../config/transformer.ts';
import { identify } from '../../engine/info.ts';
import { TailraceError } from '../../errors.ts';
import type { Cluster } from '../../store/cluster.ts';
import { updateControl } from '../../store/control-index.ts';
import { type NewDebt, owing } from '../../store/debts.ts';
import type { IndexContext } from '../context.ts';
import { cancelOutdatedExpiry } from '../expiry/ttl.ts';
import { alignAliases } from '../indices/aliases.ts';
import { putPipeline } from '../indices/blueprint.ts';
import { ensureControl } from '../indices/own-indices.ts';
import { type Sample, takeSample } from '../owed/sample.ts';
import { withCost } from '../plan/cost.ts';
import type { Plan } from '../plan/findings.ts';
import { planOf } from '../plan/plan.ts';
import { type Survey, survey } from '../plan/survey.ts';
import { warningsAbout } from '../plan/warnings.ts';
import { otherOwner, requireAgreement } from '../proof/agreement.ts';
import { disagreementsIn } from '../proof/disagreements.ts';
import { refuseUnadoptable } from '../rebuild/adopt.ts';
import { startRebuild } from '../rebuild/start.ts';
import { recover } from '../recovery/recover.ts';
import { addGeneration } from '../rollover/rollover.ts';
import { recordFacts, withDeclaration } from './record.ts';
import { updateInPlace } from './update.ts';

export interface ApplyOptions {
  /** Allows taking over an index or alias that Tailrace did not create. */
  adopt?: boolean;
  /** Told of each plan before any is carried out. */
  onPlan?(plan: Plan): void;
}

interface Study {
  context: IndexContext;
  found: Survey;
  plan: Plan;
  /** What applying the plan makes owed. */
  incurs: NewDebt[];
  sample?: Sample;
}

async function studyOne(context: IndexContext, engine: Survey['engine']): Promise<Study> {
  const found = await survey(context, engine);
  return { context, found, ...planOf(context, found) };
}

/** The database is asked here alone: for a sample, and for warnings about `checked`. */
async function study(cluster: Cluster, sync: Sync, checked: readonly Transformer[]): Promise<Study[]> {
  const engine = await identify(cluster.engine);
  return Promise.all(
    sync.indices.map(async (index) => {
      const warnings = await warningsAbout(checked.filter((one) => one.index === index));
      const context = { cluster, sync, index };
      const found = await survey(context, engine);
      const isSound = !otherOwner(context, found) && disagreementsIn(context, found).length === 0;
      const sample = isSound && found.control ? await takeSample(context, found, found.control) : undefined;
      const { plan, incurs } = planOf(context, found, { warnings, sample });
      return { context, found, sample, incurs, plan: await withCost(context, found, plan) };
    }),
  );
}

/** What each declared index needs. Changes nothing. */
export async function planIndices(cluster: Cluster, sync: Sync): Promise<Plan[]> {
  return (await study(cluster, sync, sync.transformers)).map(({ plan }) => plan);
}

/** Carries out the plans, or none of them if one has a problem. A rebuild or an adoption is only started. */
export async function applyIndices(
  cluster: Cluster,
  sync: Sync,
  { adopt, onPlan }: ApplyOptions = {},
): Promise<Plan[]> {
  // Checking each query takes long, and only a mistake in following would go unnoticed.
  const following = sync.transformers.filter((one) => linksOf(one).length > 0);
  const studies = await study(cluster, sync, following);
  for (const { plan } of studies) onPlan?.(plan);
  for (const one of studies) await refuseUnsafe(one, adopt);
  for (const first of studies) {
    let one = first;
    if (first.plan.recovers) {
      await recover(first.context);
      await updateControl(cluster, first.plan.index, (control) => owing(control, first.incurs, Date.now()));
      one = await studyOne(first.context, first.found.engine);
      if (one.plan.action !== 'none') onPlan?.(one.plan);
      await refuseUnsafe(one, adopt);
    }
    if (one.plan.action !== 'none') await carryOut(one);
    await finish(one);
  }
  return studies.map(({ plan }) => plan);
}

async function refuseUnsafe({ context, found, plan }: Study, adopt = false): Promise<void> {
  const [problem] = plan.problems;
  if (problem) throw new TailraceError(`Nothing was applied. Index "${plan.index}": ${problem}`);
  if (plan.needsAdopt && !adopt) {
    throw new TailraceError(
      `Nothing was applied: ${plan.needsAdopt}, run \`tailrace apply --adopt\`; else rename index "${plan.index}", or set TAILRACE_PREFIX.`,
    );
  }
  if (plan.adopts) await refuseUnadoptable(context, found, plan.adopts);
}

async function carryOut({ context, found, plan, incurs }: Study): Promise<void> {
  const { action, adopts, fromDatabase } = plan;
  const { cluster, index } = context;
  const { blueprint } = found;
  await putPipeline(context);
  const before = await ensureControl(context);
  // A concurrent apply that has moved on since the survey must not be followed by a second rollover or rebuild.
  const seen = {
    ...before,
    generations: found.control?.generations ?? [],
    lastNumber: found.control?.lastNumber ?? 0,
  };
  if (action !== 'create' && action !== 'adopt') await updateInPlace(context, found, seen, plan);

  await updateControl(cluster, index.name, (control) => withDeclaration(context, found, control, incurs));
  if (action === 'rebuild' || action === 'adopt')
    await startRebuild(context, seen, blueprint, { adopts, fromDatabase });
  else if (action === 'rollover' || action === 'create') await addGeneration(context, seen, blueprint);
  await alignAliases(context);

  const { plan: left } = await studyOne(context, found.engine);
  if (left.action === 'none' && left.problems.length === 0) return;
  const differing = left.differences.map(({ path }) => path).join(', ') || 'its definition';
  throw new TailraceError(
    `Index "${index.name}" still differs in ${differing}: someone else changed it meanwhile, or the engine did not take the change. Run \`tailrace apply\` again.`,
  );
}

/** Also for an index with nothing to change: seals it, and stops an expiry that follows an earlier `ttl`. */
async function finish({ context, plan, incurs, sample }: Study): Promise<void> {
  const { control } = await requireAgreement(context);
  await cancelOutdatedExpiry(context, control);
  const asksPatrol = !!sample?.failure && !!context.sync.reconcile;
  await recordFacts(context, control, plan.action === 'none' ? incurs : [], asksPatrol);
}
