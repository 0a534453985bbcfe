import { isReconciled } from '../../config/sync.ts';
import { type Cause, type NewDebt, sameTransformer } from '../../store/debts.ts';
import type { IndexContext } from '../context.ts';
import { readableIn } from '../rows/readable.ts';

/** A debt, as `plan` and `status` show it. */
export interface Owed {
  work: NewDebt['work'];
  type: string;
  cause: Cause;
  /** Absent in a plan, for what `apply` would add. */
  since?: string;
  /** Whether the schedule does it. If not, someone must. */
  scheduled: boolean;
}

const CAUSES: Record<Cause, string> = {
  created: 'the index is new',
  adopted: 'the index was adopted',
  recovered: 'the index was recovered',
  fields: 'only the rows can give existing documents the new fields',
  indexing: 'existing documents must be indexed again',
  documents: 'its rows now make other documents',
  transformer: 'the transformer is new, or has returned',
  ids: 'ids or routing have changed',
  removed: 'another transformer has left the index',
  asked: 'it was asked for',
  aborted: 'a rebuild was given up',
  undone: 'a rebuild was rolled back',
  truncate: 'a table was truncated',
  gap: 'the relay is new to the table, or has missed changes',
};

/** Only of the transformers whose rows can be read: for the others, nothing could ever settle it. */
export function owedIn(
  { sync, index }: IndexContext,
  debts: readonly (NewDebt & { since?: number })[] = [],
): Owed[] {
  const transformers = readableIn(sync, index);
  return debts.flatMap((debt) => {
    const transformer = transformers.find((one) => sameTransformer(one, debt));
    if (!transformer) return [];
    const { work, type, cause, since } = debt;
    const scheduled = isReconciled(sync, transformer);
    return {
      work,
      type,
      cause,
      since: since === undefined ? undefined : new Date(since).toISOString(),
      scheduled,
    };
  });
}

/** A line for each kind of work and cause. */
export function describeOwed(owed: readonly Owed[]): string[] {
  const groups = new Map<string, Owed[]>();
  for (const one of owed) {
    const key = `${one.work} ${one.cause}`;
    groups.set(key, [...(groups.get(key) ?? []), one]);
  }
  return [...groups.values()].map((group) => {
    const { work, cause, since, scheduled } = group[0] as Owed;
    const types = [...new Set(group.map(({ type }) => type))];
    const names = types
      .map((type) => (/^\w[\w.-]*$/.test(type) ? type : `'${type.replaceAll("'", `'\\''`)}'`))
      .join(' ');
    const command = work === 'backfill' ? `backfill ${names}` : `verify ${names} --repair`;
    const when = cause === 'undone' ? ' after the next deploy' : '';
    const who = scheduled ? `Reconcile does it${when}.` : `Run \`tailrace ${command}\`.`;
    return `owed${since ? ` since ${since}` : ''}: a ${work} of ${types.join(', ')}, because ${CAUSES[cause]}. ${who}`;
  });
}
