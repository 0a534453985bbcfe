import { isLeftToReconcile, transformersOf } from '../../config/sync.ts';
import type { Transformer } from '../../config/transformer.ts';
import type { Difference } from '../../mapping/diff.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import { allTargets, type Control } from '../../store/control.ts';
import { debtsFor, type NewDebt, sameDebt } from '../../store/debts.ts';
import { aliasName } from '../../store/names.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { aliasActions } from '../indices/alias-actions.ts';
import { type Owed, owedIn } from '../owed/describe.ts';
import { incurredBy } from '../owed/incurred.ts';
import type { Sample } from '../owed/sample.ts';
import { otherOwner } from '../proof/agreement.ts';
import { type Disagreement, describeDisagreements, disagreementsIn } from '../proof/disagreements.ts';
import type { ActualIndex } from '../proof/inventory.ts';
import { holdersOf, ownNumber } from '../proof/ownership.ts';
import { omissions, planAdoption, uncopyable } from './copying.ts';
import { differencesOf } from './differences.ts';
import { dropsMostFields, obstacles } from './obstacles.ts';
import type { Survey } from './survey.ts';

export type Action = 'none' | 'create' | 'adopt' | 'update' | 'rollover' | 'rebuild';

/** What one index needs. */
export interface Plan {
  index: string;
  action: Action;
  differences: Difference[];
  /** For an adoption: the indices that hold the name now. */
  adopts?: string[];
  /** Something was deleted by hand, and is created again before anything else. */
  recovers?: boolean;
  /** Why it is applied only with `--adopt`. */
  needsAdopt?: string;
  /** The rebuild fills the new index from the rows, since a copy could not make its documents. */
  fromDatabase?: boolean;
  /** What only the rows can do: what is owed already, and what `apply` would add. */
  owed: Owed[];
  notes: string[];
  /** What would fail or drift in reading the rows. They stop nothing but `plan --strict`. */
  warnings: string[];
  /** While there are any, nothing is applied. */
  problems: string[];
}

type Findings = Partial<Plan> & Pick<Plan, 'action'> & { incurs?: NewDebt[] };

const BACKFILL = 'Run `tailrace backfill` afterwards';

/** `incurs` is what applying the plan makes owed. */
export function planOf(
  context: IndexContext,
  found: Survey,
  { warnings = [], sample = { changed: [] } }: { warnings?: string[]; sample?: Sample } = {},
): { plan: Plan; incurs: NewDebt[] } {
  const { incurs = [], notes = [], problems = [], ...findings } = findingsFor(context, found, sample.changed);
  const earlier = found.control?.owed ?? [];
  const isRefused = findings.action === 'none' && problems.length > 0;
  const plan = {
    index: context.index.name,
    differences: [],
    owed: owedIn(context, [
      ...earlier,
      ...incurs.filter((debt) => !earlier.some((one) => sameDebt(one, debt))),
    ]),
    notes: sample.failure
      ? [...notes, `No sample of rows could be compared with the index. ${sample.failure}`]
      : notes,
    warnings,
    problems: isRefused ? problems : [...obstacles(context, found, findings.adopts), ...problems],
    ...findings,
  };
  return { plan, incurs: [...(sample.unbegun ?? []), ...incurs] };
}

function findingsFor(context: IndexContext, found: Survey, changed: readonly Transformer[]): Findings {
  const { control } = found;
  const refusal = otherOwner(context, found);
  if (refusal) return { action: 'none', problems: [refusal] };
  const disagreements = disagreementsIn(context, found);
  if (disagreements.length > 0) return planRecovery(context, control, disagreements);
  const target = control?.rebuild?.target ?? control?.generations.at(-1);
  const actual = target && found.indices[nameOf(context, target)];
  return control && actual ? planChange(context, found, control, actual, changed) : planNew(context, found);
}

/** Only a plain loss is made good unasked. Where a second index may hold the documents, someone has to look. */
function planRecovery(
  context: IndexContext,
  control: Control | undefined,
  disagreements: readonly Disagreement[],
): Findings {
  const hasMirror = !!control && allTargets(control).length > control.generations.length;
  const isPlain = !hasMirror && disagreements.every(({ about, missing }) => missing || about === 'recovery');
  if (!isPlain) return { action: 'none', problems: [describeDisagreements(context, disagreements)] };
  const creates = disagreements.some(({ about }) => about === 'generation');
  const remedy = disagreements.some(({ missing }) => missing)
    ? 'What is missing is created empty'
    : 'It is finished now';
  const next = isLeftToReconcile(context.sync, context.index)
    ? 'Reconcile does the rest'
    : creates
      ? BACKFILL
      : 'Run `tailrace verify --repair` afterwards';
  return {
    action: creates ? 'create' : 'update',
    recovers: true,
    incurs: creates ? debtsFor(transformersOf(context.sync, context.index), 'backfill', 'created') : [],
    notes: [`${disagreements.map(({ finding }) => finding).join(' ')} ${remedy}. ${next}.`],
  };
}

function planNew(context: IndexContext, found: Survey): Findings {
  const name = aliasName(context.cluster.prefix, context.index.name);
  // A template may have given the alias to an index that an interrupted apply left.
  const adopts = holdersOf(found.indices, name).filter(
    (one) => found.unaccounted.includes(one) || !ownNumber(context, found.indices, one),
  );
  const transformers = transformersOf(context.sync, context.index);
  if (adopts.length === 0) return { action: 'create', incurs: debtsFor(transformers, 'backfill', 'created') };
  const needsAdopt = `Tailrace did not create ${adopts.join(', ')}. To take it over`;
  const incurs = debtsFor(transformers, 'repair', 'adopted');
  return { action: 'adopt', adopts, needsAdopt, incurs, ...planAdoption(context, found, adopts) };
}

function planChange(
  context: IndexContext,
  found: Survey,
  control: Control,
  actual: ActualIndex,
  changed: readonly Transformer[],
): Findings {
  const { cluster, index } = context;
  const { rebuild, generations } = control;
  // The copy runs with some settings off.
  const settings = Object.fromEntries(
    Object.entries({ ...actual.settings, ...rebuild?.restore }).filter(([, value]) => value !== null),
  );
  const differences = differencesOf(context, found, control, { ...actual, settings });
  const { definition } = rebuild?.target ?? generations.at(-1) ?? {};
  const isApplied = definition === fingerprint(index) && control.definitions.includes(definition);
  const isRenamed = !!cluster.project && !!control.project && control.project !== cluster.project;
  const notes = [
    differences.some(({ needsBackfill }) => needsBackfill) &&
      !isLeftToReconcile(context.sync, context.index) &&
      `${BACKFILL}: only the rows can give existing documents this.`,
    isRenamed &&
      `The index passes from the project ${JSON.stringify(control.project)} to ${JSON.stringify(cluster.project)}.`,
    control.recovered &&
      !control.recovered.verified &&
      !isLeftToReconcile(context.sync, context.index) &&
      'It was recovered, and may differ from the database. Run `tailrace verify --repair`.',
  ].filter((note) => typeof note === 'string');
  const needsNewIndex = differences.some(({ action }) => action === 'new index');
  const isRebuilt = needsNewIndex && !index.rollover && generations.length === 1;
  const incurs = incurredBy(context, control, differences, changed, isRebuilt);
  if (rebuild) {
    const problem = `A rebuild to another definition is under way. Apply again after its switch, or run \`tailrace rebuild ${index.name} --abort\` first.`;
    // A new retention changes nothing that is copied, so it need not wait.
    return isApplied && differences.every(({ path }) => path === 'ttl' || path === 'deleteAfter')
      ? { action: 'none', differences, incurs, notes: [...notes, 'A rebuild is under way.'] }
      : { action: 'none', differences, problems: [problem] };
  }
  if (needsNewIndex) {
    const replacement = isRebuilt
      ? planRebuild(context, found, control, actual, incurs)
      : planRollover(context);
    const isProvenOwn = !!cluster.project && !!control.project;
    const needsAdopt =
      !isProvenOwn && dropsMostFields(actual, found.blueprint)
        ? `index "${index.name}" would lose most of its fields, and is not known to be this project's. If it is`
        : undefined;
    return {
      ...replacement,
      differences,
      incurs,
      needsAdopt,
      notes: [...notes, ...(replacement.notes ?? [])],
    };
  }
  const aligned = aliasActions(context, control, found.indices).length === 0;
  return {
    action: isApplied && differences.length === 0 && aligned && !isRenamed ? 'none' : 'update',
    differences,
    incurs,
    notes,
  };
}

function planRebuild(
  context: IndexContext,
  { blueprint }: Survey,
  { generations, standby, owed = [] }: Control,
  actual: ActualIndex,
  incurs: readonly NewDebt[],
): Findings {
  const notes = standby ? ['This ends the rollback window of the last rebuild.'] : [];
  const problems = generations.flatMap((only) => uncopyable(nameOf(context, only), actual));
  const needsRows = problems.length > 0 || [...owed, ...incurs].some(({ work }) => work === 'backfill');
  return needsRows && isLeftToReconcile(context.sync, context.index)
    ? { action: 'rebuild', fromDatabase: true, notes }
    : { action: 'rebuild', notes: [...omissions(actual, blueprint), ...notes], problems };
}

function planRollover({ index }: IndexContext): Findings {
  const problems = index.relations
    ? [
        'A family must share an index, and this one has several generations. Declare it under a new name, and backfill.',
      ]
    : [];
  return {
    action: 'rollover',
    problems,
    notes: ['Older generations keep their mapping. A document moves to the new one when its row changes.'],
  };
}
