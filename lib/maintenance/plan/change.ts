import { isLeftToReconcile } from '../../config/sync.ts';
import type { Transformer } from '../../config/transformer.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import type { Control } from '../../store/control.ts';
import type { NewDebt } from '../../store/debts.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { aliasActions } from '../indices/alias-actions.ts';
import { incurredBy } from '../owed/incurred.ts';
import type { ActualIndex } from '../proof/inventory.ts';
import { omissions, uncopyable } from './copying.ts';
import { differencesOf } from './differences.ts';
import { BACKFILL, type Findings } from './findings.ts';
import { dropsMostFields } from './obstacles.ts';
import type { Survey } from './survey.ts';

/** For an index that exists and agrees with its control document. */
export function planChange(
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
