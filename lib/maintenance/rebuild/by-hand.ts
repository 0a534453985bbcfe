import { transformersOf } from '../../config/sync.ts';
import { identify } from '../../engine/info.ts';
import { TailraceError } from '../../errors.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import type { Control, Target } from '../../store/control.ts';
import { notApplied, updateControl } from '../../store/control-index.ts';
import { debtsFor, owing } from '../../store/debts.ts';
import { counted } from '../../words.ts';
import { type IndexContext, nameOf, type Progress } from '../context.ts';
import { refresh } from '../documents/search.ts';
import { alignAliases } from '../indices/aliases.ts';
import { releaseOriginals } from '../indices/tidy.ts';
import { planOf } from '../plan/plan.ts';
import { survey } from '../plan/survey.ts';
import { requireAgreement } from '../proof/agreement.ts';
import { requireAllReadable } from '../rows/readable.ts';
import { cancelTask } from '../tasks.ts';
import { endCopies } from './copy.ts';
import { startRebuild } from './start.ts';
import { stepOf } from './step.ts';
import { aborted, rolledBack } from './transitions.ts';

/**
 * Starts a rebuild with the mapping that the index already has, unless one is under way. An index that rolls over
 * cannot be replaced, so from the database it is backfilled in place.
 */
export async function requestRebuild(context: IndexContext, { fromDatabase = false } = {}): Promise<void> {
  const { cluster, index, sync } = context;
  const transformers = transformersOf(sync, index);
  if (fromDatabase) requireAllReadable(context);
  const { control } = await alignAliases(context);
  if (control.rebuild && fromDatabase && !control.rebuild.fromDatabase) {
    throw new TailraceError(
      `Index "${index.name}" is being copied. Wait for its switch, or run \`tailrace rebuild ${index.name} --abort\` first.`,
    );
  }
  if (control.rebuild) return;
  const newest = control.generations.at(-1) ?? notApplied(index.name);
  const found = await survey(context, await identify(cluster.engine));
  // Only `apply` says what a rebuild will take out of the documents, such as a field that was added by hand.
  const differs = planOf(context, found).plan.differences.some(({ action }) => action === 'new index');
  if (differs || newest.definition !== fingerprint(index)) {
    throw new TailraceError(
      `Index "${index.name}" differs from its definition. Run \`tailrace apply\`, which starts a rebuild if one is needed.`,
    );
  }
  if (!fromDatabase || !(index.rollover || control.generations.length > 1))
    return startRebuild(context, control, found.blueprint, { fromDatabase });
  await updateControl(cluster, index.name, (current) =>
    owing(current, debtsFor(transformers, 'backfill', 'asked'), Date.now()),
  );
}

export async function abortRebuild(context: IndexContext, { force = false } = {}): Promise<Progress> {
  const { cluster, index } = context;
  // With the old index lost, the new one is the only copy: that is for a recovery.
  const agreement = await requireAgreement(
    context,
    ({ about }) => about === 'mirror' || about === 'original',
  );
  let before = agreement.control;
  await updateControl(cluster, index.name, (control) => {
    before = control;
    const next = aborted(control, force, Date.now());
    const { rebuild, generations } = control;
    return next && undone(context, next, generations[0], rebuild?.target, !!rebuild?.fromDatabase, 'aborted');
  });
  const { rebuild, generations } = before;
  if (rebuild) await endCopies(stepOf(agreement, rebuild));
  if (rebuild?.task) await cancelTask(cluster.engine, rebuild.task);
  await releaseOriginals(await requireAgreement(context));
  if (!rebuild) return { state: 'done', message: 'no rebuild is under way' };
  return {
    state: 'done',
    message: `gave up ${nameOf(context, rebuild.target)}${advice(context, generations[0], rebuild.target)}`,
  };
}

/** Switches back to the index that the last rebuild replaced. */
export async function rollBack(context: IndexContext): Promise<Progress> {
  const { cluster, index } = context;
  let { control: before } = await requireAgreement(
    context,
    ({ about, missing }) => about === 'generation' && !!missing,
  );
  // Fails if that index is gone or closed, before anything points at it.
  if (before.standby) await refresh(cluster.engine, [nameOf(context, before.standby)]);
  await updateControl(cluster, index.name, (control) => {
    before = control;
    const { standby, generations } = control;
    return undone(
      context,
      rolledBack(control, Date.now()),
      standby,
      generations[0],
      !!standby?.outdated,
      'undone',
    );
  });
  await alignAliases(context);
  const { standby, generations } = before;
  return {
    state: 'done',
    message: `switched back to ${standby && nameOf(context, standby)}${advice(context, standby, generations[0])}`,
  };
}

/** After going back from one index to another. A fill has moved the ledger on without the index that is kept. */
function undone(
  { sync, index }: IndexContext,
  control: Control,
  kept: Target | undefined,
  dropped: Target | undefined,
  wasFilled: boolean,
  cause: 'aborted' | 'undone',
): Control {
  const transformers = transformersOf(sync, index);
  const mayDiffer = wasFilled || (kept && (kept.refused || kept.definition !== dropped?.definition));
  const debts = [
    ...(wasFilled ? debtsFor(transformers, 'backfill', cause) : []),
    ...(mayDiffer ? debtsFor(transformers, 'repair', cause) : []),
  ];
  return owing({ ...control, forced: undefined }, debts, Date.now());
}

/** What to do after going back from one index to another. */
function advice({ sync }: IndexContext, kept: Target | undefined, dropped: Target | undefined): string {
  const sentences = [
    kept?.refused &&
      `Warning: the old index refused ${counted(kept.refused, 'write')}, which the new index took`,
    kept &&
      kept.definition !== dropped?.definition &&
      `Deploy the earlier configuration${sync.reconcile ? '' : ', and run `tailrace verify --repair` if workers have run the new one'}`,
  ];
  return sentences.map((sentence) => (sentence ? `. ${sentence}` : '')).join('');
}
