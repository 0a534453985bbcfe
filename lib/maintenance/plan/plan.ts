import { isLeftToReconcile, transformersOf } from '../../config/sync.ts';
import type { Transformer } from '../../config/transformer.ts';
import { allTargets, type Control } from '../../store/control.ts';
import { debtsFor, type NewDebt, sameDebt } from '../../store/debts.ts';
import { aliasName } from '../../store/names.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { owedIn } from '../owed/describe.ts';
import type { Sample } from '../owed/sample.ts';
import { otherOwner } from '../proof/agreement.ts';
import { type Disagreement, describeDisagreements, disagreementsIn } from '../proof/disagreements.ts';
import { holdersOf, ownNumber } from '../proof/ownership.ts';
import { planChange } from './change.ts';
import { planAdoption } from './copying.ts';
import { BACKFILL, type Findings, type Plan } from './findings.ts';
import { obstacles } from './obstacles.ts';
import type { Survey } from './survey.ts';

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
