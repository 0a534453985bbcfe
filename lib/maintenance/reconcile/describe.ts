import { counted } from '../../words.ts';
import type { JobKind } from './jobs.ts';
import type { JobRecord } from './record.ts';

const NAMES: Record<JobKind, string> = {
  purge: 'removal of truncated rows',
  fill: 'fill of the new index',
  verify: 'comparison of the new index',
  switch: 'switch',
  backfill: 'backfill',
  repair: 'repair',
  patrol: 'patrol',
};

/** Such as "backfill of films: 1000 rows". */
export function describeJob(kind: JobKind, record?: JobRecord): string {
  if (!record) return NAMES[kind];
  const { transformers, rows, comparison, rejected, withheld } = record;
  const counts = [
    comparison && counted(comparison.documents, 'document'),
    kind !== 'purge' && counted(rows, 'row'),
    comparison?.repaired && `${comparison.repaired} repaired`,
    comparison?.unsettled && `${comparison.unsettled} written again and still different`,
    rejected && `${rejected} rejected`,
    withheld && `${withheld} left out for deleteAfter`,
  ];
  const of = kind === 'backfill' ? ` of ${transformers[0]?.type}` : '';
  return `${NAMES[kind]}${of}: ${counts.filter(Boolean).join(', ')}`;
}

export function describeStop(kind: JobKind, why: string): string {
  return `${NAMES[kind]} STOPPED. ${why}`;
}
