import { counted } from '../../../lib/words.ts';
import { row } from '../report.ts';
import type { Drift } from './compare.ts';
import { LOGGED, RELOADED } from './sync.ts';

export interface Outcome {
  report: string;
  failures: string[];
}

export function outcomeOf(
  changes: number,
  rows: number,
  faults: Record<string, number>,
  drift: readonly Drift[],
  deadLetters: number,
): Outcome {
  const kinds = ['missing', 'stale', 'surplus', 'duplicated'] as const;
  const failures = [
    ...drift.flatMap((one, at) =>
      kinds.flatMap((kind) =>
        one[kind].length > 0
          ? `${one[kind].length} ${kind} in ${[LOGGED, RELOADED][at]}, such as ${one[kind].slice(0, 10).join(', ')}`
          : [],
      ),
    ),
    ...(deadLetters > 0 ? [counted(deadLetters, 'dead letter')] : []),
    ...Object.keys(faults).flatMap((kind) => (faults[kind] ? [] : `no ${kind}`)),
  ];
  const lines = [
    row('changes', changes),
    row('rows at the end', rows),
    '',
    ...Object.entries(faults).map(([kind, count]) => row(kind, count)),
    '',
    row('', LOGGED, RELOADED),
    ...kinds.map((kind) => row(kind, ...drift.map((one) => one[kind].length))),
    row('dead letters', deadLetters),
    '',
    ...(failures.length > 0
      ? failures.map((one) => `FAILED: ${one}.`)
      : ['Passed: both indices equal the table.']),
  ];
  return { report: lines.join('\n'), failures };
}
