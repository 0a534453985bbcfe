import type { Key } from '../../config/row-source.ts';
import type { Control, Cursor } from '../../store/control.ts';
import type { Debt, TransformerName } from '../../store/debts.ts';
import { type Note, readNote } from '../../store/notes.ts';
import type { Rejections } from '../../sync/load.ts';
import type { IndexContext } from '../context.ts';
import type { Whole } from '../owed/settle.ts';
import { type Readable, readableIn } from '../rows/pages.ts';
import type { Walk } from '../rows/walk.ts';
import { backfillOf, type Job, rebuildJob } from './jobs.ts';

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
  return { note, record: note?.content.premise === job.premise ? note.content : undefined };
}

/** When the load that is owed for this transformer began to write. Undefined if it has not. */
export async function loadBegan(
  context: IndexContext,
  control: Control,
  transformer: Readable,
): Promise<number | undefined> {
  const { rebuild } = control;
  if (rebuild?.fromDatabase && rebuild.phase !== 'fill') return rebuild.startedAt;
  const job = rebuild?.fromDatabase
    ? rebuildJob(control, readableIn(context.sync, context.index))
    : backfillOf(control, transformer);
  const { record } = await findRecord(context, job);
  return record?.rows ? record.startedAt : undefined;
}

export function countRejected(record: JobRecord, { rejected, example }: Rejections): void {
  record.rejected += rejected;
  record.example ??= example;
}

export function nextTransformer(record: JobRecord): void {
  record.at++;
  record.walk = {};
}
