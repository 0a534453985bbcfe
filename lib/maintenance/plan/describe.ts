import { stringifyJson } from '../../json/stringify.ts';
import type { Difference } from '../../mapping/diff.ts';
import { counted } from '../../words.ts';
import { describeOwed } from '../owed/describe.ts';
import type { Action, Estimate, Plan } from './findings.ts';

const ACTIONS: Record<Action, string> = {
  none: 'nothing to do',
  create: 'create',
  adopt: 'adopt',
  update: 'update in place',
  rollover: 'roll over',
  rebuild: 'rebuild',
};

/** A plan as a diff that a person reads. */
export function describePlan(plan: Plan): string[] {
  const { index, action, differences, notes, warnings, problems, needsAdopt, fromDatabase, owed } = plan;
  const what = fromDatabase
    ? 'rebuild from the database'
    : action === 'none' && owed.length > 0
      ? 'nothing to change'
      : ACTIONS[action];
  const line = ({ path, from, to, action: needs, why }: Difference): string => {
    const sign = from === undefined ? '+' : to === undefined ? '-' : '~';
    const values = [from, to]
      .filter((value) => value !== undefined)
      .map(stringifyJson)
      .join(' -> ');
    return `  ${sign} ${path}: ${values}  (${needs === 'in place' || action === 'none' ? needs : action}: ${why})`;
  };
  return [
    `${index}: ${problems.length > 0 ? 'cannot be applied' : what + (needsAdopt ? ' (needs --adopt)' : '')}`,
    ...differences.map(line),
    ...describeOwed(owed).map((one) => `  ${one}`),
    ...(plan.embeds ?? []).map((one) => `  embeds: ${describeEstimate(one)}`),
    ...notes.map((note) => `  ${note}`),
    ...warnings.map((warning) => `  warning: ${warning}`),
    ...problems.map((problem) => `  ! ${problem}`),
  ];
}

function describeEstimate(estimate: Estimate): string {
  const { texts, characters } = estimate;
  const amount =
    texts > 0 ? `about ${counted(texts, 'text')}, ${counted(characters, 'character')},` : 'nothing';
  if ('documents' in estimate)
    return `${amount} for the ${counted(estimate.documents, 'document')} that it has.`;
  const { type, rows, hasMore } = estimate;
  return `${amount} for ${hasMore ? 'every' : 'the'} ${counted(rows, 'row')} of ${type}.`;
}
