import { updateControl } from '../../store/control-index.ts';
import type { IndexContext } from '../context.ts';
import { requireAgreement } from '../proof/agreement.ts';
import { isPatrolDue } from './jobs.ts';

/** It is recorded, since the run that acts on it may be another. */
export async function ask(
  context: IndexContext,
  { patrol, force }: { patrol?: boolean; force?: boolean },
): Promise<void> {
  if (!patrol && !force) return;
  const { cluster, index, sync } = context;
  await requireAgreement(context);
  await updateControl(cluster, index.name, (control) => {
    const now = Date.now();
    const next = patrol
      ? { ...control, patrolAskedAt: Math.max(now, (control.patrolAskedAt ?? 0) + 1) }
      : control;
    // With no work ahead, the permission would be left for some that nobody has thought of.
    const hasWork =
      next.rebuild?.fromDatabase || next.owed?.length || isPatrolDue(next, sync.reconcile ?? {}, now);
    return force && hasWork ? { ...next, forced: true } : next;
  });
}
