import { keyOfId } from '../../config/ids.ts';
import { transformersOf } from '../../config/sync.ts';
import type { Worker } from '../../sync/worker.ts';
import { LARGEST_PAGE, refreshAlias, scroll } from '../documents/copies.ts';
import { overlap } from '../rows/overlap.ts';
import { pagesOf } from '../rows/pages.ts';
import { type Readable, rowsById } from '../rows/readable.ts';
import { glance, type Subject } from './look.ts';

export interface Suspects {
  subject: Subject;
  ids: string[];
}

interface Checked {
  rows: number;
  documents: number;
}

const PAGES_AT_ONCE = 2;

/** Streams the rows against the index, and then the index against the rows. */
export async function* suspectsIn(
  worker: Worker,
  whole: Subject,
  transformers: readonly Readable[],
  limit: number,
  checked: (more: Partial<Checked>) => void,
): AsyncGenerator<Suspects> {
  const { cluster, signal } = worker;
  const { index } = whole;
  await refreshAlias(cluster, index);
  for (const transformer of transformers) {
    const subject = { ...whole, transformer };
    const found = overlap(pagesOf(transformer, { limit, signal }), PAGES_AT_ONCE, async ({ page }) => {
      const findings = await glance(worker, subject, page);
      checked({ rows: page.length });
      return findings.map(({ id }) => id);
    });
    for await (const ids of found) yield { subject, ids };
  }

  const found = overlap(
    scroll(cluster, index, { size: Math.min(limit, LARGEST_PAGE), _source: false }),
    PAGES_AT_ONCE,
    async (copies) => {
      const suspects = await withoutRows(
        worker,
        whole,
        transformers,
        copies.map(({ id }) => id),
      );
      checked({ documents: copies.length });
      return suspects;
    },
  );
  for await (const suspects of found) yield* suspects;
}

/** Those of these ids that no transformer could have made, and then those of each transformer that have no row. */
export async function withoutRows(
  { sync, signal }: Worker,
  whole: Subject,
  transformers: readonly Readable[],
  found: readonly string[],
): Promise<Suspects[]> {
  const ids = [...new Set(found)];
  const owners = transformersOf(sync, whole.index);
  const suspects: Suspects[] = [
    { subject: whole, ids: ids.filter((id) => !owners.some((owner) => keyOfId(owner, id))) },
  ];
  for (const transformer of transformers) {
    const own = ids.map((id) => ({ id, key: keyOfId(transformer, id) })).filter(({ key }) => key);
    const rows = await rowsById(
      transformer,
      own.map(({ key = [] }) => key),
      signal,
    );
    suspects.push({
      subject: { ...whole, transformer },
      ids: own.map(({ id }) => id).filter((id) => !rows.has(id)),
    });
  }
  return suspects;
}

/** Gathers each transformer's suspects into batches, since every look at a batch refreshes the index. */
export async function* batched(suspects: AsyncIterable<Suspects>, size: number): AsyncGenerator<Suspects> {
  const open = new Map<Readable | undefined, Suspects>();
  for await (const { subject, ids } of suspects) {
    const batch = { subject, ids: [...new Set([...(open.get(subject.transformer)?.ids ?? []), ...ids])] };
    if (batch.ids.length >= size) {
      open.delete(subject.transformer);
      yield batch;
    } else if (batch.ids.length > 0) open.set(subject.transformer, batch);
  }
  yield* open.values();
}
