import type { Timing } from '../../config/timing.ts';
import type { Worker } from '../../sync/worker.ts';
import { addsMissing } from '../owed/settle.ts';
import type { Agreement } from '../proof/agreement.ts';
import type { Readable } from '../rows/readable.ts';
import { hasDropped } from '../rows/retention.ts';
import type { Finding, Subject } from '../verify/look.ts';
import type { Job } from './jobs.ts';
import type { Comparison, JobRecord, Suspect } from './record.ts';

/** What lies between the database and the workers, as far as it can be asked. */
export interface Pipeline {
  /** Why a row that is loaded now could miss its next change. */
  whyNotRelayed?(): Promise<string | undefined>;
  /** The end of the database's log. Undefined if no relay reads it. */
  markLog?(): Promise<string | undefined>;
  hasRelayed?(mark: string): Promise<boolean>;
  isQueueEmpty?(): Promise<boolean>;
}

/** What one run of reconcile works with. */
export interface Reconciler {
  worker: Worker;
  pipeline: Pipeline;
  /** Rows a second. */
  rate: number;
  /** A schedule runs it, so nobody has seen to it that the last deploy is complete. */
  unattended?: boolean;
  /** Told of documents that differed with no known cause, once they are seen to be right. */
  onDrift?(index: string, documents: number, example: string): void;
  warn?(line: string): void;
}

/** What each step of a job is given. A step may be repeated, or run by two runners at once. */
export interface Step extends Reconciler {
  agreement: Agreement;
  job: Job;
  /** Those of the record. */
  transformers: readonly Readable[];
  /** The step changes it, and it is stored afterwards. */
  record: JobRecord;
}

export interface Comparing extends Step {
  /** That of the record. */
  comparison: Comparison;
  /** What is looked at, for ids of no transformer. */
  whole: Subject;
}

/** What a look found among the ids of one transformer. */
export interface Found {
  subject: Subject;
  suspects: Suspect[];
  findings: Finding[];
}

export interface Stepped {
  /** The rows that it read, or had the workers read. */
  read?: number;
  finished?: boolean;
  /** What it waits for. */
  waits?: string;
  blocked?: string;
}

/** In ms. */
const WAITS = {
  /** A lease that nobody renews. */
  lease: 60_000,
  /** After a deploy: the stack's workers have a minute for a batch. */
  earlierWorkers: 75_000,
  /** A running relay takes this to notice that one with another configuration has started. */
  earlierRelay: 5_000,
  /** A difference must last this long to be drift, however short the queue. */
  settle: 10_000,
  /** Between the looks at a document that has been repaired. */
  secondLook: 500,
  /** For the relay or the workers to answer, before going on without them. */
  answer: 120_000,
};

/** Each wait is for something that is under way elsewhere, and nothing is for longer than `longestInvocation`. */
export function waitFor(what: keyof typeof WAITS, { longestInvocation }: Timing): number {
  return Math.min(WAITS[what], longestInvocation);
}

/** At most a second's rows, so that the rate holds over short times too. */
export function pageSize({ rate }: Reconciler, most: number): number {
  return Math.ceil(Math.min(rate, most));
}

/** Whether a row without a document is left so, since `deleteAfter` may have dropped that. */
export function withholds({ agreement: { context, control }, record }: Step): boolean {
  return hasDropped(context.index, control) && !record.debts.some(({ cause }) => addsMissing(cause));
}
