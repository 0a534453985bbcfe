import type { Difference } from '../../mapping/diff.ts';
import type { NewDebt } from '../../store/debts.ts';
import type { Owed } from '../owed/describe.ts';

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
  /** What the plan, and the backfills that are owed, will embed. */
  embeds?: Estimate[];
  notes: string[];
  /** What would fail or drift in reading the rows. They stop nothing but `plan --strict`. */
  warnings: string[];
  /** While there are any, nothing is applied. */
  problems: string[];
}

/** For all the documents that an index has, or for the first rows of a table that it has none of. */
export type Estimate = { texts: number; characters: number } & (
  | { documents: number }
  | { type: string; rows: number; hasMore: boolean }
);

/** The part of a plan that depends on what the index needs. */
export type Findings = Partial<Plan> & Pick<Plan, 'action'> & { incurs?: NewDebt[] };

export const BACKFILL = 'Run `tailrace backfill` afterwards';
