import { idOf, keyOfId } from '../../config/ids.ts';
import type { Key } from '../../config/row-source.ts';
import { mget } from '../../engine/mget.ts';
import { Rejection } from '../../errors.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import { targetsOf } from '../../store/control.ts';
import { readControl } from '../../store/control-index.ts';
import { type Entry, entryIn, type StoredEntry } from '../../store/ledger.ts';
import { indexName, ledgerAlias } from '../../store/names.ts';
import { byId, type RowsById, rowOf, UNFINDABLE } from '../../sync/rows.ts';
import { toDocument } from '../../sync/transform.ts';
import type { Worker } from '../../sync/worker.ts';
import { type FoundCopy, findCopies, refreshAlias } from '../documents/copies.ts';
import type { Keyed } from '../rows/pages.ts';
import { type Readable, rowsById } from '../rows/readable.ts';
import { compare, type Difference } from './compare.ts';
import type { Contents } from './contents.ts';
import { wrongVectors } from './vectors.ts';

/** The ids of one transformer, or without it those that no transformer could have made. */
export interface Subject {
  index: IndexDefinition;
  contents: Contents;
  transformer?: Readable;
  /** The number of a rebuild's new index, to look at instead of what people search. */
  only?: number;
}

export interface Finding extends Omit<Difference, 'kind'> {
  /** `rejected`: the row cannot be made into a document, so there is nothing to compare. */
  kind: Difference['kind'] | 'rejected';
  id: string;
  copies: Omit<FoundCopy, 'source'>[];
  hasRow: boolean;
  entry?: Entry;
}

/** Compares rows that were read earlier, so a document may be newer than its row: these are only suspects. */
export function glance(
  worker: Worker,
  subject: Subject & { transformer: Readable },
  page: readonly Keyed[],
): Promise<Finding[]> {
  const rows = byId(
    subject.transformer,
    page.filter(({ isUnfindable }) => !isUnfindable).map(({ row }) => row),
  );
  for (const { id, isUnfindable } of page) if (isUnfindable) rows.set(id, UNFINDABLE);
  return examine(worker, subject, [...rows.keys()], async () => rows);
}

/** Reads the rows after their documents: each finding is drift, or a change that was still on its way. */
export async function look(worker: Worker, subject: Subject, ids: readonly string[]): Promise<Finding[]> {
  if (ids.length === 0) return [];
  const { index, transformer, only } = subject;
  await refreshAlias(worker.cluster, { name: index.name, only });
  return examine(worker, subject, ids, async () =>
    transformer
      ? rowsById(
          transformer,
          ids.map((id) => keyOfId(transformer, id) as Key),
          worker.signal,
        )
      : new Map(),
  );
}

async function examine(
  worker: Worker,
  { index, contents, transformer, only }: Subject,
  ids: readonly string[],
  readRows: () => Promise<RowsById>,
): Promise<Finding[]> {
  const { cluster } = worker;
  const [control, found, entries] = await Promise.all([
    readControl(cluster, index.name, worker),
    findCopies(cluster, { name: index.name, only }, ids, contents.source),
    mget<StoredEntry>(
      cluster.engine,
      ledgerAlias(cluster.prefix, index.name),
      ids.map((_id) => ({ _id })),
      worker,
    ),
  ]);
  const wrong = await wrongVectors(cluster, index, contents, [...found.values()].flat());
  const rows = await readRows();
  const generations = new Map(
    control.generations.flatMap(({ id }) =>
      targetsOf(control, id).map(
        ({ number }) => [indexName(cluster.prefix, index.name, number), id] as const,
      ),
    ),
  );
  const now = Date.now();
  return ids.flatMap((id, at): Finding | [] => {
    const copies = (found.get(id) ?? []).map((copy) => ({
      ...copy,
      generation: generations.get(copy.index),
    }));
    try {
      const row = rowOf(rows, id);
      const document = transformer && row && toDocument(transformer, row, now);
      if (document && copies.length === 0) idOf(transformer, keyOfId(transformer, id) as Key);
      const entry = entryIn(entries[at])?.entry;
      const difference = compare(
        index,
        { document, copies, entry, wrongVectors: wrong.get(id) },
        contents,
        now,
      );
      if (!difference) return [];
      const places = copies.map(({ source: _, ...place }) => place);
      return { ...difference, id, copies: places, hasRow: !!row, entry };
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      return { kind: 'rejected', id, detail: error.message, state: '', copies: [], hasRow: true };
    }
  });
}
