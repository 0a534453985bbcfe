import { transformersOf } from '../../config/sync.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import { updateControl } from '../../store/control-index.ts';
import { type Debt, debtsOf } from '../../store/debts.ts';
import { openContext } from '../../sync/protocol/context.ts';
import type { Worker } from '../../sync/worker.ts';
import { addsMissing, compared, wholeFrom } from '../owed/settle.ts';
import { requireAgreement } from '../proof/agreement.ts';
import { overlap } from '../rows/overlap.ts';
import { PAGE_SIZE } from '../rows/pages.ts';
import type { Readable } from '../rows/readable.ts';
import { dropsDocuments } from '../rows/retention.ts';
import { createConfirmer } from './confirm.ts';
import { contentsOf } from './contents.ts';
import type { Finding } from './look.ts';
import { repair } from './repair.ts';
import { batched, suspectsIn } from './suspects.ts';

export interface VerifyOptions {
  repair?: boolean;
  /** Counts as missing, and repairs, rows that `deleteAfter` may have dropped. */
  addMissing?: boolean;
  /** How long a difference must last to be drift: more than a change takes to arrive. */
  settleMs?: number;
  pageSize?: number;
  onProgress?(report: VerifyReport): void;
}

export interface VerifyReport extends Record<Finding['kind'], number> {
  index: string;
  rows: number;
  documents: number;
  /** Differed at every look, but a worker had written it each time. */
  changing: number;
  /** Rows without a document that `deleteAfter` may have dropped. */
  withheld: number;
  repaired: number;
  contentCompared: boolean;
  /** A few of each kind. */
  examples: { kind: Finding['kind'] | 'unrepaired'; id: string; detail: string }[];
}

const SETTLE_MS = 10_000;
const EXAMPLES = 5;
/** Batches of suspects confirm side by side. This bounds their memory. */
const SETTLING_BATCHES = 40;

/** How many documents were wrong and are still, or cannot be made. */
export function unresolved({ missing, stale, surplus, duplicate, rejected, repaired }: VerifyReport): number {
  return missing + stale + surplus + duplicate + rejected - repaired;
}

/** Compares one index with these of its transformers' rows. */
export async function verify(
  worker: Worker,
  index: IndexDefinition,
  transformers: readonly Readable[],
  options: VerifyOptions = {},
): Promise<VerifyReport> {
  const { settleMs = SETTLE_MS } = options;
  const pageSize = Math.ceil(options.pageSize ?? PAGE_SIZE);
  const startedAt = Date.now();
  const agreement = await requireAgreement({ ...worker, index });
  await openContext(worker, index);
  const contents = await contentsOf(agreement);
  const report: VerifyReport = {
    index: index.name,
    rows: 0,
    documents: 0,
    missing: 0,
    stale: 0,
    surplus: 0,
    duplicate: 0,
    rejected: 0,
    changing: 0,
    withheld: 0,
    repaired: 0,
    contentCompared: contents.comparable,
    examples: [],
  };
  const exemplify = (kind: VerifyReport['examples'][number]['kind'], id: string, detail: string): void => {
    if (report.examples.filter((one) => one.kind === kind).length < EXAMPLES)
      report.examples.push({ kind, id, detail });
  };
  const confirm = createConfirmer(worker, settleMs, dropsDocuments(index) && !options.addMissing);

  const suspects = suspectsIn(
    worker,
    { index, contents },
    transformers,
    pageSize,
    ({ rows = 0, documents = 0 }) => {
      report.rows += rows;
      report.documents += documents;
      options.onProgress?.(report);
    },
  );
  for await (const confirmed of overlap(batched(suspects, pageSize), SETTLING_BATCHES, confirm)) {
    const { subject, findings, changing, withheld } = confirmed;
    report.changing += changing.length;
    report.withheld += withheld;
    for (const { kind, id, detail } of findings) {
      report[kind]++;
      exemplify(kind, id, detail);
    }
    const drift = findings.filter(({ kind }) => kind !== 'rejected');
    if (!options.repair || drift.length === 0) continue;
    const left = await repair(worker, subject, drift, createConfirmer(worker, settleMs, false));
    report.repaired += drift.length - left.size;
    for (const [id, { reason }] of left) exemplify('unrepaired', id, reason);
  }
  worker.signal?.throwIfAborted();
  // A row that makes no document is not owed anything.
  if (unresolved(report) === report.rejected) {
    const { control } = agreement;
    const seen = debtsOf(control, transformers).filter((debt) => isSeenToBeDone(debt, report));
    const isWhole = transformers.length === transformersOf(worker.sync, index).length;
    const whole = isWhole && report.rejected === 0 ? wholeFrom(control, startedAt) : undefined;
    if (seen.length > 0 || (whole && (worker.sync.reconcile || control.recovered || control.leftOut)))
      await updateControl(worker.cluster, index.name, (current) => compared(current, seen, whole));
  }
  return report;
}

/** A comparison sees what documents hold, and not how the engine has indexed them. */
function isSeenToBeDone({ work, cause }: Debt, { contentCompared, withheld }: VerifyReport): boolean {
  if (work === 'repair') return true;
  if (addsMissing(cause) && withheld > 0) return false;
  return cause === 'created' || (contentCompared && cause !== 'indexing' && cause !== 'asked');
}
