import { transformersOf } from '../../config/sync.ts';
import { stringifyJson } from '../../json/stringify.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import type { Control } from '../../store/control.ts';
import { findControl, updateControl } from '../../store/control-index.ts';
import { debtsOf, type NewDebt, owing } from '../../store/debts.ts';
import type { IndexContext } from '../context.ts';
import { identitiesOf } from '../plan/differences.ts';
import type { Survey } from '../plan/survey.ts';
import { retentionOf } from '../proof/retention.ts';

// What `apply` writes into the control document.

/** The debts go in with the declaration: afterwards, no plan could find them again. */
export function withDeclaration(
  context: IndexContext,
  { blueprint }: Survey,
  control: Control,
  incurs: readonly NewDebt[],
): Control {
  const { index } = context;
  const removed = Object.fromEntries(Object.keys(control.aliases).map((name) => [name, null]));
  return {
    ...withFacts(context, control, incurs),
    definitions: [...new Set([...control.definitions, fingerprint(index)])],
    appliedAt: Math.max(Date.now(), (control.appliedAt ?? 0) + 1),
    aliases: { ...removed, ...index.aliases },
    settings: Object.keys(blueprint.settings),
    identities: identitiesOf(context),
  };
}

/** What even an index with nothing to change may lack. */
function withFacts(
  { cluster, sync, index }: IndexContext,
  control: Control,
  incurs: readonly NewDebt[],
): Control {
  const now = Date.now();
  const owed = debtsOf(control, transformersOf(sync, index));
  const facts = {
    project: cluster.project || control.project,
    retention: retentionOf(index),
    owed: owed.length > 0 ? owed : undefined,
    deployedAt: sync.reconcile ? Math.max(now, (control.deployedAt ?? 0) + 1) : control.deployedAt,
    // It was given for what the earlier deploy found, and this one may read another database.
    forced: undefined,
    undeclared: undefined,
  };
  return owing({ ...control, ...facts }, incurs, now);
}

/** Without a sample, only a comparison can find a changed transformer. */
export async function recordFacts(
  context: IndexContext,
  seen: Control,
  incurs: readonly NewDebt[],
  asksPatrol: boolean,
): Promise<void> {
  const { cluster, sync, index } = context;
  const siblings = sync.indices.flatMap(({ name }) => (name === index.name ? [] : name));
  for (const name of seen.siblings ?? []) {
    if (!siblings.includes(name) && (await findControl(cluster, name)))
      await updateControl(cluster, name, (control) => ({ ...control, undeclared: true }));
  }
  await updateControl(cluster, index.name, (control) => {
    const next = {
      ...withFacts(context, control, incurs),
      siblings: siblings.length > 0 ? siblings : undefined,
      ...(asksPatrol && { patrolAskedAt: Date.now() }),
    };
    return stringifyJson(next) === stringifyJson(control) ? undefined : next;
  });
}
