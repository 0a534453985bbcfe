import { keyOfId } from '../../config/ids.ts';
import { nameToSearch } from '../documents/copies.ts';
import { readPage, startPass } from '../documents/pass.ts';
import { count } from '../documents/search.ts';
import { PAGE_SIZE, rowPage } from '../rows/pages.ts';
import { walkOn } from '../rows/walk.ts';
import { contentsOf } from '../verify/contents.ts';
import { glance, type Subject } from '../verify/look.ts';
import { withoutRows } from '../verify/suspects.ts';
import { guardSwitch } from './guard.ts';
import { mendSuspects } from './mend.ts';
import { type Comparison, nextTransformer } from './record.ts';
import { type Comparing, pageSize, type Step, type Stepped, withholds } from './step.ts';

/** Each look at suspects refreshes the index, and in a patrol waits, so they are gathered first. */
const GATHERED = { most: 2_000, seconds: 5, longestMs: 60_000 };

/** Takes a comparison further, by a page or by dealing with its suspects. It is `verify`, in steps that can be stored. */
export async function stepComparison(step: Step): Promise<Stepped> {
  const { record, agreement, job, rate } = step;
  const { context, control } = agreement;
  const target = job.only === undefined ? undefined : control.rebuild?.target;
  const whole: Subject = {
    index: context.index,
    only: job.only,
    contents: await contentsOf(agreement, target && [target]),
  };
  record.comparison ??= await begin(step);
  const { comparison } = record;
  const comparing = { ...step, comparison, whole };
  const { stage, suspects, suspectedAt = 0 } = comparison;
  const isBetweenStages = stage === 'ended' || (stage === 'rows' && record.rows === 0);
  const isEnough =
    suspects.length >= Math.min(GATHERED.most, rate * GATHERED.seconds) ||
    Date.now() - suspectedAt > GATHERED.longestMs;
  if (suspects.length > 0 && (isBetweenStages || isEnough)) comparison.mending = true;
  if (comparison.mending) return mendSuspects(comparing);
  if (stage === 'ended') return job.kind === 'verify' ? guardSwitch(comparing) : { finished: true };
  if (suspects.length === 0) comparison.suspectedAt = Date.now();
  return stage === 'documents' ? nextDocuments(comparing) : nextRows(comparing);
}

function searchedBy({ worker, agreement, job }: Step): string[] {
  return [nameToSearch(worker.cluster, { name: agreement.context.index.name, only: job.only })];
}

async function begin(step: Step): Promise<Comparison> {
  const { engine } = step.worker.cluster;
  const cursor = await startPass(engine, searchedBy(step));
  const size = await count(engine, searchedBy(step));
  return { stage: 'documents', cursor, size, documents: 0, suspects: [], repaired: 0, deleted: 0 };
}

async function nextDocuments(step: Comparing): Promise<Stepped> {
  const { worker, comparison, whole, transformers, record, job, agreement } = step;
  // A page must hold more than the documents that share a sequence number, one in each shard.
  const shards = Object.values(agreement.indices).reduce(
    (sum, one) => sum + Number(one?.settings['index.number_of_shards'] ?? 0),
    0,
  );
  const size = Math.max(pageSize(step, PAGE_SIZE), shards + 1);
  const { hits, next } = await readPage(worker.cluster.engine, searchedBy(step), comparison.cursor, { size });
  const removesForeign =
    job.kind === 'verify' || !!record.whole || record.debts.some(({ cause }) => cause === 'ids');
  for (const { subject, ids } of await withoutRows(
    worker,
    whole,
    transformers,
    hits.map(({ _id }) => _id),
  )) {
    const of = subject.transformer && transformers.indexOf(subject.transformer);
    if (of !== undefined || removesForeign) comparison.suspects.push(...ids.map((id) => ({ id, of })));
  }
  const own = hits.filter(({ _id }) => transformers.some((one) => keyOfId(one, _id)));
  comparison.documents += hits.length;
  if (next) comparison.cursor = next;
  else comparison.stage = job.kind === 'purge' ? 'ended' : 'rows';
  return { read: own.length };
}

async function nextRows(step: Comparing): Promise<Stepped> {
  const { worker, comparison, whole, transformers, record } = step;
  const transformer = transformers[record.at];
  if (!transformer) {
    comparison.stage = 'ended';
    return {};
  }
  const paging = { limit: pageSize(step, PAGE_SIZE), signal: worker.signal };
  const { page, count: read, walk } = await walkOn(transformer, record.walk, paging, rowPage);
  for (const { id, kind } of await glance(worker, { ...whole, transformer }, page)) {
    if (kind === 'missing' && withholds(step)) record.withheld++;
    else comparison.suspects.push({ id, of: record.at });
  }
  record.rows += page.length;
  record.walk = walk;
  if (walk.ended) nextTransformer(record);
  return { read };
}
