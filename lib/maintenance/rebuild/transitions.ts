import type { Timing } from '../../config/timing.ts';
import { TailraceError } from '../../errors.ts';
import type { Control, Phase, Rebuild } from '../../store/control.ts';
import { settling } from '../../store/debts.ts';
import { counted } from '../../words.ts';
import { retired, withoutStandby } from '../indices/retire.ts';

/** What one step of a rebuild found. */
export type Report =
  | { finished: true }
  | {
      finished?: false;
      update: Partial<
        Pick<
          Rebuild,
          'task' | 'cursor' | 'done' | 'total' | 'blocked' | 'moreUnfit' | 'phase' | 'fromDatabase'
        >
      >;
      /** Unfit documents that no longer are. */
      cleared?: Rebuild['unfit'];
      wait?: boolean;
    };

const REBUILD: readonly Phase[] = ['copy', 'compare', 'sweep', 'surplus', 'settle'];
const ADOPTION: readonly Phase[] = ['block', 'copy', 'compare', 'seed', 'settle'];
/** An earlier release knows neither of the first two, and so cannot take a fill for a copy. */
const FROM_DATABASE: readonly Phase[] = ['fill', 'verify', 'sweep', 'settle'];

export function phasesOf({
  adopts,
  fromDatabase,
}: Pick<Rebuild, 'adopts' | 'fromDatabase'>): readonly Phase[] {
  return adopts ? ADOPTION : fromDatabase ? FROM_DATABASE : REBUILD;
}

/** Announces the new index, from when on workers write to both. Undefined if someone else got there first. */
export function started(
  control: Control,
  seen: Control,
  plan: Pick<Rebuild, 'target' | 'adopts' | 'blockedBefore' | 'fromDatabase' | 'restore'>,
  now: number,
): Control | undefined {
  const { rebuild, lastNumber, generations } = control;
  if (
    rebuild ||
    plan.target.number <= lastNumber ||
    generations.at(-1)?.number !== seen.generations.at(-1)?.number
  )
    return undefined;
  return {
    ...withoutStandby(control, now),
    rebuild: {
      ...plan,
      phase: phasesOf(plan)[0] as Phase,
      done: 0,
      total: 0,
      startedAt: now,
      progressedAt: now,
    },
    lastNumber: plan.target.number,
    released: undefined,
  };
}

/** Whether a step that began at `seen` is still the one to take. */
export function stillAt(rebuild: Rebuild | undefined, seen: Rebuild): rebuild is Rebuild {
  return (
    rebuild?.target.number === seen.target.number &&
    rebuild.phase === seen.phase &&
    rebuild.task === seen.task &&
    rebuild.cursor?.from === seen.cursor?.from
  );
}

/** The state after a step. Undefined if another runner has taken it already, or a worker has held the switch. */
export function advanced(
  control: Control,
  seen: Rebuild,
  report: Report,
  timing: Timing,
  now: number,
): Control | undefined {
  const { rebuild } = control;
  if (!stillAt(rebuild, seen)) return undefined;
  if (!report.finished) {
    const unfit = rebuild.unfit?.filter(
      (one) => !report.cleared?.some(({ id, order }) => id === one.id && order === one.order),
    );
    const next = { ...rebuild, unfit, blocked: undefined, ...report.update };
    // A worker has filled the list again since the step began.
    if (unfit?.length) next.moreUnfit = rebuild.moreUnfit;
    const moved = next.done > rebuild.done || next.cursor?.from !== rebuild.cursor?.from;
    return { ...control, rebuild: moved ? { ...next, progressedAt: now } : next };
  }
  const phases = phasesOf(rebuild);
  // An earlier release goes on from any sweep to look for surplus.
  const phase = rebuild.phase === 'surplus' ? 'settle' : phases[phases.indexOf(rebuild.phase) + 1];
  if (!phase)
    return rebuild.unfit?.length || rebuild.moreUnfit ? undefined : switched(control, rebuild, timing, now);
  const fresh = { task: undefined, cursor: undefined, blocked: undefined, done: 0, total: 0 };
  return { ...control, rebuild: { ...rebuild, ...fresh, phase, progressedAt: now } };
}

function switched(
  control: Control,
  { target, adopts, fromDatabase }: Rebuild,
  timing: Timing,
  now: number,
): Control {
  const [old] = control.generations;
  return {
    ...settling(control, fromDatabase?.settles ?? []),
    rebuild: undefined,
    forced: undefined,
    generations: [{ ...target, id: old?.id ?? target.number, createdAt: old?.createdAt ?? now }],
    standby: old && {
      number: old.number,
      definition: old.definition,
      refused: old.refused,
      lent: old.lent,
      outdated: fromDatabase && true,
      until: now + timing.rollbackWindow,
    },
    adopted: adopts,
  };
}

export function aborted(control: Control, force: boolean, now: number): Control | undefined {
  const { rebuild, generations } = control;
  if (!rebuild) return undefined;
  const refused = generations[0]?.refused;
  if (refused && !force) {
    throw new TailraceError(
      `The old index refused ${counted(refused, 'write')} that only the new one holds. Let the rebuild finish, or abort with --force and then run \`tailrace verify --repair\`.`,
    );
  }
  return {
    ...retired(control, rebuild.target.number, now),
    rebuild: undefined,
    released: rebuild.adopts?.filter((name) => !rebuild.blockedBefore?.includes(name)),
    generations: generations.map((one) => ({ ...one, refused: undefined })),
  };
}

export function rolledBack(control: Control, now: number): Control {
  const { generations, standby, rebuild } = control;
  const [current] = generations;
  if (rebuild)
    throw new TailraceError(
      'The rebuild has not switched yet. To give it up, run `tailrace rebuild INDEX --abort`.',
    );
  if (!current || !standby) {
    throw new TailraceError(
      'No earlier index is being kept current: there was no switch, or its rollback window is over. Apply the earlier configuration instead.',
    );
  }
  return {
    ...retired(control, current.number, now),
    generations: [
      {
        ...current,
        number: standby.number,
        definition: standby.definition,
        lent: standby.lent,
        refused: undefined,
      },
    ],
    standby: undefined,
  };
}
