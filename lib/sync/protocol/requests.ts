import { type BulkOperation, type BulkResult, bulk } from '../../engine/bulk.ts';
import { path, type RequestOptions } from '../../engine/engine.ts';
import { type Fetched, mget } from '../../engine/mget.ts';
import type { StoredEntry } from '../../store/ledger.ts';
import { ledgerAlias } from '../../store/names.ts';
import type { Worker } from '../worker.ts';
import type { WriteContext } from './context.ts';

const QUERY = { require_alias: true, filter_path: 'items.*.status,items.*.error' };
/** A document that a pipeline dropped has the status of one that was written, and may have another's place. */
const DOCUMENT_QUERY = { ...QUERY, filter_path: `${QUERY.filter_path},items.*.result,items.*._id` };

export const VERSIONS_ONLY = { _source: false, filter_path: 'docs.found,docs._version,docs.error' };

/** A `_bulk` that cannot create an index. Operations that name none go to `index`. */
export async function send(
  worker: Worker,
  operations: readonly BulkOperation[],
  index?: string,
): Promise<BulkResult[]> {
  if (operations.length === 0) return [];
  const { cluster, signal, attempts } = worker;
  const started = performance.now();
  const results = await bulk(cluster.engine, operations, {
    path: index && path`/${index}/_bulk`,
    query: index ? QUERY : DOCUMENT_QUERY,
    signal,
    attempts,
  });
  worker.observe?.bulk?.(performance.now() - started);
  return results;
}

export function fetchEntries(
  { worker, index }: WriteContext,
  documents: readonly { id: string }[],
  query?: RequestOptions['query'],
): Promise<Fetched<StoredEntry>[]> {
  const { cluster, signal, attempts } = worker;
  const ids = documents.map(({ id }) => id);
  return mget(cluster.engine, ledgerAlias(cluster.prefix, index.name), ids, { query, signal, attempts });
}
