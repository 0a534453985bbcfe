import type { Key } from '../../config/row-source.ts';
import type { Cursor } from '../../store/control.ts';
import { type Debt, sameDebt, sameTransformer, type TransformerName } from '../../store/debts.ts';
import { type Note, readNote } from '../../store/notes.ts';
import type { Rejections } from '../../sync/load.ts';
import type { IndexContext } from '../context.ts';
import type { Whole } from '../owed/settle.ts';
import { readableIn } from '../rows/readable.ts';
import type { Walk } from '../rows/walk.ts';
import type { Job } from './jobs.ts';

/** How far a job has come. It is a note in the control index, replaced by compare-and-set after each step. */
export interface JobRecord extends Rejections {
  premise: string;
  startedAt: number;
  notBefore?: number;
  /** As they were when it began. It does not settle what has come since. */
  transformers: TransformerName[];
  debts: readonly Debt[];
  whole?: Whole;
  /** Which of the transformers it is at, and where in that one's rows. */
  at: number;
  walk: Walk;
  rows: number;
  /** Keys from all over what a load has passed, by which `apply` tells whether it must begin again. */
  passed?: Key[];
  /** When the database was last seen to be this index's. */
  vettedAt?: number;
  /** Rows that were not added, because `deleteAfter` may have dropped them. */
  withheld: number;
  spread?: Spread;
  comparison?: Comparison;
  /** Why it cannot go on, with the way out. Each run tries again. */
  blocked?: { why: string; at: number };
}

/** The part of a load that is with the queue's workers. */
export interface Spread {
  /** In key order, from the record's `walk` on. */
  ranges: { slot: number; token: string; last: Key | undefined; rows: number; withheld: number }[];
  /** The walk after the last of them. */
  ahead: Walk;
  /** When the first was sent, or the last receipt came. */
  heardAt: number;
  /** The workers did not answer, so nothing is handed to them before this. */
  aloneUntil?: number;
}

export interface Comparison {
  /** The documents come first, so that the guard stops a wrong database before any of its rows is written. */
  stage: 'documents' | 'rows' | 'ended';
  cursor: Cursor;
  /** The documents in the index when it began. */
  size: number;
  documents: number;
  suspects: Suspect[];
  suspectedAt?: number;
  /** No more are gathered until these are dealt with. */
  mending?: boolean;
  /** Set while the suspects wait for any change that is on its way to them. */
  held?: Hold;
  repaired: number;
  /** Written again, and not seen to be right afterwards. */
  unsettled?: number;
  /** Those that no truncate explains, counted just before they are. */
  deleted: number;
}

export interface Suspect {
  id: string;
  /** Among the record's transformers. Absent if none could have made the id. */
  of?: number;
  /** How it differed when it was put on hold. */
  state?: string;
  /** Its delete is among the `deleted`. */
  counted?: boolean;
}

export interface Hold {
  since: number;
  /** The place in the database's log that the relay has yet to pass. */
  mark?: string;
  /** The token of a message that is behind all earlier changes in the queue. */
  marker?: string;
  passed?: boolean;
}

export function recordId({ index }: IndexContext, { kind, transformers }: Job): string {
  return [
    kind === 'backfill' ? 'load' : kind,
    index.name,
    kind === 'backfill' ? (transformers[0]?.idPrefix ?? '') : [],
  ]
    .flat()
    .join(':');
}

/** `record` is absent if the job has not begun, or must begin again. */
export async function findRecord(
  context: IndexContext,
  job: Job,
): Promise<{ note?: Note<JobRecord>; record?: JobRecord }> {
  const note = await readNote<JobRecord>(context.cluster, recordId(context, job));
  return { note, record: note && isFor(context, job, note.content) ? note.content : undefined };
}

/** A command may have settled what a record was for, and a deploy may have taken its transformers away. */
function isFor(
  { sync, index }: IndexContext,
  job: Job,
  { premise, debts, transformers }: JobRecord,
): boolean {
  const isOwed = (debt: Debt): boolean =>
    job.debts.some((one) => sameDebt(one, debt) && one.since === debt.since);
  const readable = readableIn(sync, index);
  return (
    premise === job.premise &&
    (debts.length === 0 || debts.some(isOwed)) &&
    transformers.every((name) => readable.some((one) => sameTransformer(one, name)))
  );
}

const MOST_PASSED = 200;

export function passTo(record: JobRecord, walk: Walk): void {
  const { passed = [] } = record;
  const kept = passed.length < MOST_PASSED ? passed : passed.filter((_, at) => at % 2 === 0);
  record.passed = walk.after ? [...kept, walk.after] : kept;
  record.walk = walk;
}

export function countRejected(record: JobRecord, { rejected, example }: Rejections): void {
  record.rejected += rejected;
  record.example ??= example;
}

export function nextTransformer(record: JobRecord): void {
  record.at++;
  record.walk = {};
}
