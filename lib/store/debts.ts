import type { Control } from './control.ts';
import type { Position } from './position.ts';

/** Tells the transformers of one index apart. */
export interface TransformerName {
  type: string;
  idPrefix?: string;
}

/** Why work is owed. These words are stored. */
export type Cause =
  | 'created'
  | 'adopted'
  | 'recovered'
  | 'fields'
  | 'indexing'
  | 'documents'
  | 'transformer'
  | 'ids'
  | 'removed'
  | 'asked'
  | 'aborted'
  | 'undone'
  | 'truncate'
  | 'gap';

/** Work that only the database's rows can do. A backfill writes every row; a repair compares, and also deletes. */
export interface Debt extends TransformerName {
  work: 'backfill' | 'repair';
  cause: Cause;
  since: number;
  /** When it was last incurred. Work that began before then does not settle it. */
  renewedAt: number;
  /** Of a truncate: what a read must see. */
  position?: Position;
  /** Of a truncate: the documents without rows have been deleted, and only the other half of the repair is left. */
  purged?: boolean;
  /** Of a change of ids that keeps the key: how the old ones were made. */
  formerly?: { idPrefix?: string };
  /** Of a change of ids: the rows that have been loaded under their new ones. */
  replaced?: number;
}

export type NewDebt = Omit<Debt, 'since' | 'renewedAt'>;

export function sameTransformer(a: TransformerName, b: TransformerName): boolean {
  return a.type === b.type && a.idPrefix === b.idPrefix;
}

export function sameDebt(a: NewDebt, b: NewDebt): boolean {
  return sameTransformer(a, b) && a.work === b.work && a.cause === b.cause;
}

/** That work, for each of these transformers. */
export function debtsFor(
  transformers: readonly TransformerName[],
  work: Debt['work'],
  cause: Cause,
): NewDebt[] {
  return transformers.map(({ type, idPrefix }) => ({ type, idPrefix, work, cause }));
}

/** What is owed for these transformers. */
export function debtsOf(
  { owed = [] }: Control,
  transformers: readonly TransformerName[],
  work?: Debt['work'],
): Debt[] {
  return owed.filter(
    (debt) => (!work || debt.work === work) && transformers.some((one) => sameTransformer(one, debt)),
  );
}

/** A debt that is there already keeps its age, and is renewed. */
export function owing(control: Control, debts: readonly NewDebt[], now: number): Control {
  if (debts.length === 0) return control;
  // It only rises, so that a slow worker cannot take a new debt for one that it has worked off.
  const renewedAt = Math.max(now, (control.owedAt ?? 0) + 1);
  let { owed = [] } = control;
  for (const debt of debts) {
    const earlier = owed.find((one) => sameDebt(one, debt));
    owed = [...owed.filter((one) => one !== earlier), { ...debt, since: earlier?.since ?? now, renewedAt }];
  }
  return { ...control, owed, owedAt: renewedAt };
}

/** Whether this is one of those debts, and has not been renewed since they were read. */
export function isAmong(seen: readonly Debt[], debt: Debt): boolean {
  return seen.some((one) => sameDebt(one, debt) && one.renewedAt === debt.renewedAt);
}

/** `seen` are the debts as they were when the work began. */
export function settling(control: Control, seen: readonly Debt[]): Control {
  const owed = control.owed?.filter((debt) => !isAmong(seen, debt));
  return { ...control, owed: owed?.length ? owed : undefined };
}
