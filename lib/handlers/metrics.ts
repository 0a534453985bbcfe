export const NAMESPACE = 'Tailrace';

/** The one dimension. Its value is `TAILRACE_STACK`, which tells services and stages apart. */
export const DIMENSION = 'Stack';

/** Every metric and its unit. Alarms and the dashboard are built from these names. */
export const METRICS = {
  Applied: 'Count',
  Stale: 'Count',
  Ignored: 'Count',
  Retried: 'Count',
  Rejected: 'Count',
  /** Writes and look-ups that were spared, because the change left its documents as they were. */
  Unchanged: 'Count',
  /** Texts and chunks that a model was called for, their length, and those whose vectors were at hand. */
  TextsEmbedded: 'Count',
  CharactersEmbedded: 'Count',
  TextsReused: 'Count',
  /** From the source's commit until the change was indexed. */
  Lag: 'Milliseconds',
  BulkLatency: 'Milliseconds',
  /** The log that the replication slot makes Postgres keep. */
  SlotLag: 'Bytes',
  /** For a database without slots: how long ago the last change that the relay has sent was made. */
  RelayLag: 'Seconds',
  /** The slot had vanished, and the changes in it. */
  SlotRecreated: 'Count',
  LifecycleFailures: 'Count',
  /** Rebuilds and expiries that have stopped making progress. */
  LifecycleStalled: 'Count',
  /** Documents that the index kept for rollback refused. */
  RefusedByOldIndex: 'Count',
  /** Documents that differed from their rows with no known cause, and that reconcile has made right. */
  DriftRepaired: 'Count',
  /** The age of the oldest backfill or repair that is owed. */
  OwedAge: 'Seconds',
  /** For the index where it is longest: the time since its last whole comparison began. */
  PatrolAge: 'Seconds',
  /** Indices whose last whole comparison began three periods ago. */
  PatrolOverdue: 'Count',
  /** Indices at which the guard, or a document that the new index lacks, has stopped reconcile. */
  ReconcileStopped: 'Count',
  /** Rows that reconcile could not index. */
  RowsLeftOut: 'Count',
} as const;

export type MetricName = keyof typeof METRICS;

export interface Metrics {
  /** Counts are summed over the invocation. Other values are kept as a distribution. */
  add(name: MetricName, value: number): void;
}

/** CloudWatch's limit for one metric in one line. */
const MAX_VALUES = 100;

/** Gathers the metrics of one invocation, for one line in CloudWatch's embedded format. */
export function collectMetrics(stack: string): Metrics & { line(): string | undefined } {
  const values = new Map<MetricName, number[]>();
  return {
    add(name, value) {
      if (Number.isFinite(value) && !values.get(name)?.push(value)) values.set(name, [value]);
    },
    line() {
      if (values.size === 0) return undefined;
      const directive = {
        Namespace: NAMESPACE,
        Dimensions: [[DIMENSION]],
        Metrics: [...values.keys()].map((name) => ({ Name: name, Unit: METRICS[name] })),
      };
      const members = [...values].map(([name, all]) => [
        name,
        METRICS[name] === 'Count' ? all.reduce((a, b) => a + b) : quantiles(all),
      ]);
      const _aws = { Timestamp: Date.now(), CloudWatchMetrics: [directive] };
      return `${JSON.stringify({ _aws, [DIMENSION]: stack, ...Object.fromEntries(members) })}\n`;
    },
  };
}

/** Evenly spaced by rank, so that the minimum, the maximum and the percentiles survive. */
function quantiles(values: number[]): number[] {
  if (values.length <= MAX_VALUES) return values;
  const sorted = values.toSorted((a, b) => a - b);
  const step = (sorted.length - 1) / (MAX_VALUES - 1);
  return Array.from({ length: MAX_VALUES }, (_, nth) => sorted[Math.round(nth * step)] ?? 0);
}
