import type { Seen } from '../../test/support/proxy.ts';

/** One of reconcile's jobs. */
export interface Job {
  /** `fill`, `verify`, `load` (a backfill), `purge`, `repair` or `patrol`. */
  kind: string;
  index: string;
  /** The documents that it found wrong. */
  repaired: number;
  /** The changes that had reached the queue at its last step. */
  endedAt: number;
}

const RECORD = /\/_doc\/(fill|verify|load|purge|repair|patrol):([^:?]+)/;

/** The job whose progress this request stores. Each job does so after its first step. */
export function jobIn({ method, path }: Seen): Pick<Job, 'kind' | 'index'> | undefined {
  const [, kind, index] = (method === 'PUT' && RECORD.exec(decodeURIComponent(path))) || [];
  return kind && index ? { kind, index } : undefined;
}

/** What reconcile has worked on, by its requests: a process that is killed reports nothing. */
export class Jobs {
  readonly #seen = new Map<string, Job>();
  readonly #changes: () => number;

  constructor(changes: () => number) {
    this.#changes = changes;
  }

  get all(): Job[] {
    return [...this.#seen.values()];
  }

  see(request: Seen): void {
    const job = jobIn(request);
    if (!job) return;
    const { startedAt, comparison } = JSON.parse(request.body.toString());
    const seen = { ...job, repaired: comparison?.repaired ?? 0, endedAt: this.#changes() };
    this.#seen.set(`${job.kind} ${job.index} ${startedAt}`, seen);
  }

  forget(): void {
    this.#seen.clear();
  }
}
