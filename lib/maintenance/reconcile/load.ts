import { keyScanOf } from '../../config/key-scan.ts';
import { rejectionsIn } from '../../sync/load.ts';
import { findCopies, refreshAlias } from '../documents/copies.ts';
import { type Keys, keyPage, PAGE_SIZE } from '../rows/pages.ts';
import type { Readable } from '../rows/readable.ts';
import { rewrite } from '../rows/rewrite.ts';
import { walkOn } from '../rows/walk.ts';
import { countRejected, nextTransformer, passTo } from './record.ts';
import { collect, handOut, roomInQueue } from './spread.ts';
import { pageSize, type Step, type Stepped, withholds } from './step.ts';

/** Takes a backfill or a fill further: by one page here, or by several through the queue. */
export async function stepLoad(step: Step): Promise<Stepped> {
  const { worker, record, job } = step;
  const transformer = step.transformers[record.at];
  if (!transformer) {
    await refreshAlias(worker.cluster, { name: step.agreement.context.index.name, only: job.only });
    return { finished: true };
  }
  await collect(step);
  if (record.walk.ended) {
    nextTransformer(record);
    return {};
  }

  const room = roomInQueue(step);
  const isOut = !!record.spread?.ranges.length;
  const from = isOut && record.spread ? record.spread.ahead : record.walk;
  if (isOut && (room === 0 || from.ended)) return { waits: 'the workers' };
  const paging = { limit: pageSize(step, room || PAGE_SIZE), signal: worker.signal };
  const { page, count, walk } = await walkOn(transformer, from, paging, keyPage);
  const wanted = await withoutDropped(step, transformer, page);
  const read = keyScanOf(transformer.from) ? count : count + page.length;
  if (room > 0) {
    await handOut(step, transformer, page, wanted, walk);
    return { read };
  }

  const reloads = wanted.map(({ key }) => ({ key, only: job.only }));
  countRejected(record, rejectionsIn(await rewrite(worker, transformer, reloads)));
  record.rows += page.length;
  record.withheld += page.length - wanted.length;
  passTo(record, walk);
  return { read };
}

async function withoutDropped(step: Step, { index }: Readable, page: Keys): Promise<Keys> {
  const { worker, record } = step;
  if (!withholds(step)) return page;
  if (!record.walk.after) await refreshAlias(worker.cluster, index);
  const present = await findCopies(
    worker.cluster,
    index,
    page.map(({ id }) => id),
    false,
  );
  return page.filter(({ id }) => present.has(id));
}
