import type { Control } from '../../store/control.ts';
import type { IndexContext } from '../context.ts';
import { type Owed, owedIn } from '../owed/describe.ts';
import { readableIn } from '../rows/readable.ts';
import { describeJob, describeStop } from './describe.ts';
import { lastPatrol, nextJob } from './jobs.ts';
import { findRecord } from './record.ts';

/** Where an index stands with its database, for `status` and the metrics. */
export interface Standing {
  owed: Owed[];
  /** The job that has begun, and why it has stopped if it has. */
  reconcile?: { state: 'running' | 'stopped'; message: string };
  /** When the last whole comparison began, and whether the next is long overdue. */
  patrol?: { at?: string; ageMs: number; overdue: boolean };
  /** Rows that reconcile could not index. */
  leftOut?: Control['leftOut'];
}

/** A patrol may wait for other work, and then takes its own time. */
const OVERDUE = { periods: 2, atLeastMs: 3_600_000 };

export async function standingOf(context: IndexContext, control: Control): Promise<Standing> {
  const { sync, index } = context;
  const transformers = readableIn(sync, index);
  const { patrolMs } = sync.reconcile ?? {};
  const now = Date.now();
  const job = nextJob(control, transformers, { patrolMs }, now);
  const record = job && (await findRecord(context, job)).record;
  const ageMs = Math.max(0, now - lastPatrol(control));
  return {
    owed: owedIn(context, control.owed),
    reconcile: record && {
      state: record.blocked ? 'stopped' : 'running',
      message: record.blocked ? describeStop(job.kind, record.blocked.why) : describeJob(job.kind, record),
    },
    patrol:
      patrolMs === undefined || transformers.length === 0
        ? undefined
        : {
            at: control.comparedAt === undefined ? undefined : new Date(control.comparedAt).toISOString(),
            ageMs,
            overdue: ageMs > patrolMs + Math.max(OVERDUE.periods * patrolMs, OVERDUE.atLeastMs),
          },
    leftOut: control.leftOut,
  };
}
