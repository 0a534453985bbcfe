import { counted } from '../../lib/words.ts';
import { type Difference, SHOP_INDICES, type ShopDrift } from '../../test/support/shop-comparison.ts';
import type { Job } from './jobs.ts';
import { RECONCILED, REFILLED } from './shop.ts';

export interface Result {
  /** Distinct row changes that the relay sent. */
  changes: number;
  /** Those of `--changes`. A slow machine makes more, while the run waits for reconcile. */
  asked: number;
  faults: Record<string, number>;
  copySwitched: boolean;
  fillSwitched: boolean;
  truncateSettled: boolean;
  /** Key ranges that reconcile handed to the workers. */
  loads: number;
  /** All that reconcile did once the workload had begun. */
  jobs: Job[];
  rollovers: number;
  /** Products whose last change left them as they were, and wrote nothing. */
  skipped: number;
  deadLetters: number;
  drift: ShopDrift;
  plainDrift: ShopDrift;
}

const KINDS = ['missing', 'stale', 'surplus', 'duplicated'] as const;
const EXAMPLES = 10;
/** The least share of `--changes` that must come after each of reconcile's jobs. */
const UNMENDED = 0.4;

const PLAIN_LIMITS = `The plain sync is spared the rebuilds, and is compared with the first release's documents.
At the truncate it deletes what it holds, but it cannot refuse the older changes that come later.`;

const shareAfter = ({ endedAt }: Job, changes: number): number => 1 - endedAt / changes;

/** Reconcile must have done its part, and no more: the rest could hide a fault of the protocol. */
function failuresOfReconcile(result: Result): string[] {
  const { changes, asked, fillSwitched, truncateSettled, loads, jobs } = result;
  const isFilled = jobs.some(({ kind, index }) => kind === 'fill' && index === REFILLED);
  return [
    ...(fillSwitched && isFilled ? [] : ['no rebuild from the database switched']),
    ...(truncateSettled ? [] : ['no truncate was settled']),
    ...(loads > 0 ? [] : ['no load went through the queue']),
    ...jobs.flatMap((job) => {
      // These also bind the patrol that `apply` asks for when a fault spoils its sample.
      if (!RECONCILED.includes(job.index)) return `reconcile worked on ${job.index}`;
      return changes - job.endedAt < UNMENDED * asked ? `the ${job.kind} of ${job.index} ended too late` : [];
    }),
  ];
}

/** Why the run failed. The plain sync is there for contrast, and has no say. */
export function failuresOf(result: Result): string[] {
  const { faults, copySwitched, deadLetters, drift } = result;
  return [
    ...KINDS.filter((kind) => drift[kind].length > 0).map(
      (kind) =>
        `${drift[kind].length} ${kind}, such as ${drift[kind]
          .slice(0, EXAMPLES)
          .map(({ name }) => name)
          .join(', ')}`,
    ),
    ...(deadLetters > 0 ? [counted(deadLetters, 'dead letter')] : []),
    ...(copySwitched ? [] : ['the rebuild by copy did not switch']),
    ...failuresOfReconcile(result),
    ...Object.keys(faults).flatMap((kind) => (faults[kind] ? [] : `no ${kind}`)),
  ];
}

export const row = (label: string, ...cells: (string | number)[]): string =>
  label.padEnd(26) + cells.map((cell) => cell.toLocaleString('en').padStart(12)).join('');

function evidence(kind: string, { name, row, expected, documents, ledgerEntry }: Difference): string[] {
  const shown = (value: object | null): string => (value ? JSON.stringify(value) : 'none');
  return [
    `${name} is ${kind}:`,
    `  row           ${row ?? 'none'}`,
    `  expected      ${shown(expected)}`,
    ...(documents.length > 0 ? documents : [null]).map((copy) => `  document      ${shown(copy)}`),
    `  ledger entry  ${shown(ledgerEntry)}`,
    '',
  ];
}

function reconciled({ jobs, changes }: Result): string[] {
  return SHOP_INDICES.flatMap((index) => {
    const own = jobs.filter((job) => job.index === index);
    if (own.length === 0) return row(index, 'untouched');
    return own.map((job) =>
      row(index, job.kind, job.repaired, `${Math.floor(100 * shareAfter(job, changes))}%`),
    );
  });
}

export function describe(result: Result): string {
  const { changes, faults, rollovers, skipped, deadLetters, drift, plainDrift } = result;
  const failures = failuresOf(result).map((failure) => `FAILED: ${failure}.`);
  return [
    ...KINDS.flatMap((kind) => drift[kind].flatMap((difference) => evidence(kind, difference))),
    row('changes', changes),
    row('rebuilt by copy', result.copySwitched ? 'yes' : 'no'),
    row('rebuilt from the database', result.fillSwitched ? 'yes' : 'no'),
    row('loads through the queue', result.loads),
    row('truncate settled', result.truncateSettled ? 'yes' : 'no'),
    row('rollovers', rollovers),
    row('last writes skipped', skipped),
    '',
    ...Object.entries(faults).map(([kind, count]) => row(kind, count)),
    '',
    row('reconcile', 'job', 'repaired', 'run after'),
    ...reconciled(result),
    '',
    row('', 'Tailrace', 'plain sync'),
    ...KINDS.map((kind) => row(kind, drift[kind].length, plainDrift[kind].length)),
    row('dead letters', deadLetters),
    '',
    PLAIN_LIMITS,
    '',
    ...(failures.length > 0 ? failures : ['Passed: every index equals its tables.']),
  ].join('\n');
}
