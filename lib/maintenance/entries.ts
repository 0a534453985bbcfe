import type { BulkOperation } from '../engine/bulk.ts';
import { mget } from '../engine/mget.ts';
import type { Cursor, Target } from '../store/control.ts';
import { type Entry, entryIn, type StoredEntry, type VersionedEntry } from '../store/ledger.ts';
import { ledgerAlias, writeAlias } from '../store/names.ts';
import { deleteDocument, narrowed, removalsOf } from '../sync/protocol/operations.ts';
import type { IndexContext } from './context.ts';
import { readPage } from './documents/pass.ts';

export const ledgerOf = ({ cluster, index }: IndexContext): string => ledgerAlias(cluster.prefix, index.name);

export async function readEntries(
  context: IndexContext,
  ids: readonly string[],
): Promise<(VersionedEntry | undefined)[]> {
  return (await mget<StoredEntry>(context.cluster.engine, ledgerOf(context), ids, { attempts: 3 })).map(
    entryIn,
  );
}

export interface Listed extends VersionedEntry {
  id: string;
}

export interface EntryPage {
  entries: Listed[];
  next?: Cursor;
}

export async function entryPage(context: IndexContext, cursor: Cursor, filter: object): Promise<EntryPage> {
  const { hits, next } = await readPage<StoredEntry>(context.cluster.engine, [ledgerOf(context)], cursor, {
    filter,
    source: true,
  });
  const entries = hits.flatMap((hit) => {
    const stored = entryIn(hit);
    return stored ? { id: hit._id, ...stored } : [];
  });
  return { entries, next };
}

/** The deletes that these entries call for, in the indices that `targets` gives for a generation. */
export function removals(
  { cluster, index }: IndexContext,
  entries: readonly { id: string; entry: Entry }[],
  targets: (generation: number) => readonly Target[],
): BulkOperation[] {
  const now = Date.now();
  return entries.flatMap(({ id, entry }) =>
    removalsOf(entry, now).flatMap(({ generation, routing, version, only }) =>
      narrowed(targets(generation), only).map(({ number }) =>
        deleteDocument({
          index: writeAlias(cluster.prefix, index.name, number),
          id,
          routing,
          version,
        }),
      ),
    ),
  );
}
