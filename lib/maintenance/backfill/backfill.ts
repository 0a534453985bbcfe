import { setTimeout as sleep } from 'node:timers/promises';
import { mget } from '../../engine/mget.ts';
import { updateControl } from '../../store/control-index.ts';
import { ledgerAlias } from '../../store/names.ts';
import type { Failure } from '../../sync/outcome.ts';
import type { Worker } from '../../sync/worker.ts';
import { findCopies, refreshAlias } from '../documents/copies.ts';
import { addsMissing, loaded } from '../owed/settle.ts';
import { requireAgreement } from '../proof/agreement.ts';
import { overlap } from '../rows/overlap.ts';
import { type Keyed, PAGE_SIZE, pagesOf, type Scanned } from '../rows/pages.ts';
import type { Readable } from '../rows/readable.ts';
import { dropsDocuments } from '../rows/retention.ts';
import { rewrite } from '../rows/rewrite.ts';
import { type Checkpoint, openCheckpoint, type Progress } from './checkpoint.ts';

export interface BackfillOptions {
  pageSize?: number;
  /** How many pages are written at once. */
  parallel?: number;
  /** Rows a second. */
  rate?: number;
  /** Ignores what an interrupted run left. */
  restart?: boolean;
  /** Also adds rows that `deleteAfter` may have dropped. */
  addMissing?: boolean;
  /** Also writes the documents that are unchanged. */
  force?: boolean;
  onProgress?(report: BackfillReport): void;
  onRejected?(failure: Failure): void;
}

export interface BackfillReport extends Omit<Progress, 'after'> {
  type: string;
  index: string;
  /** The rows that an earlier run had dealt with. They are counted in `rows`. */
  resumedAt: number;
}

const PARALLEL = 3;
const SAVE_EVERY_MS = 1000;

/** Writes every row through the protocol, so it is safe beside live changes. Stops early if `signal` fires. */
export async function backfill(
  worker: Worker,
  transformers: readonly Readable[],
  options: BackfillOptions = {},
): Promise<BackfillReport[]> {
  const { restart, addMissing = false, force } = options;
  for (const index of new Set(transformers.map((one) => one.index)))
    await requireAgreement({ ...worker, index });
  const jobs = await Promise.all(
    transformers.map(async (transformer) => ({
      transformer,
      checkpoint: await openCheckpoint(worker.cluster, transformer, { addMissing, force }),
    })),
  );
  const resumes = !restart && jobs.some(({ checkpoint }) => checkpoint.found && !checkpoint.found.finished);
  const clear = (): Promise<unknown> => Promise.all(jobs.map(({ checkpoint }) => checkpoint.clear()));
  if (!resumes) await clear();
  const reports: BackfillReport[] = [];
  for (const { transformer, checkpoint } of jobs) {
    const progress = (resumes && checkpoint.found) || { finished: false, rows: 0, rejected: 0, withheld: 0 };
    reports.push(await load(worker, transformer, checkpoint, progress, options));
    if (!reports.at(-1)?.finished) return reports;
  }
  await clear();
  const hold = await Promise.all(jobs.map(({ checkpoint }) => checkpoint.stillHolds()));
  if (!hold.every(Boolean)) return backfill(worker, transformers, options);
  for (const [at, { transformer, checkpoint }] of jobs.entries()) {
    const { rows, withheld } = reports[at] as BackfillReport;
    const done = checkpoint.debts.filter(({ cause }) => withheld === 0 || !addsMissing(cause));
    if (done.length > 0)
      await updateControl(worker.cluster, transformer.index.name, (control) =>
        loaded(control, done, transformer, rows - withheld),
      );
  }
  return reports;
}

async function load(
  worker: Worker,
  transformer: Readable,
  checkpoint: Checkpoint,
  progress: Progress,
  options: BackfillOptions,
): Promise<BackfillReport> {
  const { signal, cluster } = worker;
  const { parallel = PARALLEL, pageSize = PAGE_SIZE, rate = Number.POSITIVE_INFINITY } = options;
  const resumedAt = progress.rows;
  const report = (): BackfillReport => {
    const { after: _, ...counts } = progress;
    return { type: transformer.type, index: transformer.index.name, ...counts, resumedAt };
  };
  if (progress.finished) return report();

  const onlyPresent = dropsDocuments(transformer.index) && !options.addMissing;
  if (onlyPresent) await refreshAlias(cluster, transformer.index);
  const limit = Math.ceil(Math.min(pageSize, rate));
  const pages = paced(pagesOf(transformer, { after: progress.after, limit, signal }), rate, signal);
  let savedAt = 0;
  try {
    for await (const done of overlap(pages, Math.ceil(parallel), async (scanned) => ({
      ...scanned,
      ...(await write(worker, transformer, scanned.page, { onlyPresent, forced: options.force })),
    }))) {
      progress.after = done.last;
      progress.rows += done.page.length;
      progress.rejected += done.rejected.length;
      progress.withheld += done.withheld;
      for (const failure of done.rejected) options.onRejected?.(failure);
      options.onProgress?.(report());
      if (Date.now() - savedAt < SAVE_EVERY_MS) continue;
      savedAt = Date.now();
      await checkpoint.save(progress);
    }
    progress.finished = !signal?.aborted;
  } catch (error) {
    if (!signal?.aborted) throw error;
  }
  await checkpoint.save(progress);
  if (progress.finished) await refreshAlias(cluster, transformer.index);
  return report();
}

async function write(
  worker: Worker,
  transformer: Readable,
  page: Keyed[],
  { onlyPresent, forced }: { onlyPresent: boolean; forced?: boolean },
): Promise<{ rejected: Failure[]; withheld: number }> {
  if (page.length === 0) return { rejected: [], withheld: 0 };
  const { cluster } = worker;
  const present =
    onlyPresent &&
    (await findCopies(
      cluster,
      transformer.index,
      page.map(({ id }) => id),
      false,
    ));
  const wanted = present ? page.filter(({ id }) => present.has(id)) : page;
  // A row with an entry is read again after that entry. One sample tells whether trying without is worth it.
  const sample = wanted.slice(0, 1).map(({ id }) => ({ _id: id }));
  const [entry] = await mget(
    cluster.engine,
    ledgerAlias(cluster.prefix, transformer.index.name),
    sample,
    worker,
  );
  // In a family, two rows of a page may have one id. Reading them again finds that out.
  const readsAgain = entry?.found || new Set(wanted.map(({ id }) => id)).size < wanted.length;
  const outcomes = await rewrite(
    worker,
    transformer,
    wanted.map(({ key, row, isUnfindable }) => ({
      key,
      row: readsAgain || isUnfindable ? undefined : row,
      forced,
    })),
  );
  const rejected = outcomes.flatMap((outcome, at) =>
    outcome.status === 'rejected' ? { ...outcome, key: wanted[at]?.id } : [],
  );
  return { rejected, withheld: page.length - wanted.length };
}

async function* paced(
  pages: AsyncIterable<Scanned>,
  rate: number,
  signal?: AbortSignal,
): AsyncGenerator<Scanned> {
  let due = 0;
  for await (const page of pages) {
    const early = due - Date.now();
    if (early > 0) await sleep(early, undefined, { signal });
    due = Date.now() + (1000 * page.count) / rate;
    yield page;
  }
}
