// The usual sync, done with care: the official bulk helper, with external versions from the log position.
// It borrows Tailrace's decoding and documents, so that only the way of writing differs. It is spared the
// rebuilds and the rollovers, and so keeps the first release's documents.
import type { Client } from '@opensearch-project/opensearch';
import { idOf, keyOf } from '../../lib/config/ids.ts';
import type { Sync } from '../../lib/config/sync.ts';
import type { Transformer } from '../../lib/config/transformer.ts';
import type { Engine } from '../../lib/engine/engine.ts';
import { identify } from '../../lib/engine/info.ts';
import type { Change, Row } from '../../lib/events/change.ts';
import { relay } from '../../lib/events/formats/postgres-relay.ts';
import { renderIndex } from '../../lib/mapping/render.ts';
import { toDocument } from '../../lib/sync/transform.ts';
import { PLAIN_PREFIX } from './shop.ts';

interface Write {
  target: { _index: string; _id: string; routing?: string; version: number; version_type: 'external_gte' };
  /** Absent for a delete. */
  source?: string;
}

export async function createPlainIndices(engine: Engine, sync: Sync): Promise<void> {
  const info = await identify(engine);
  for (const index of sync.indices) {
    await engine.request('PUT', `/${PLAIN_PREFIX}${index.name}`, { body: renderIndex(index, info) });
  }
}

export async function expirePlain(engine: Engine): Promise<void> {
  const body = { query: { range: { expiresAt: { lte: Date.now() } } } };
  await engine.request('POST', `/${PLAIN_PREFIX}sessions/_refresh`);
  await engine.request('POST', `/${PLAIN_PREFIX}sessions/_delete_by_query`, { body });
}

/** Throws unless every write succeeded or was outranked, so that the queue delivers the batch again. */
export async function syncPlainly(client: Client, sync: Sync, bodies: readonly string[]): Promise<void> {
  const changes = bodies.flatMap((body) => relay.decode(JSON.parse(body), {}) as Change[]);
  const writes: Write[] = [];
  for (const change of changes) {
    for (const one of sync.transformers.filter(({ type }) => type === change.type))
      writes.push(...('emptied' in change ? await deletesOf(client, one, change) : writesOf(one, change)));
  }
  let failed = 0;
  await client.helpers.bulk<Write>({
    datasource: writes,
    onDocument: ({ target, source }) => (source ? [{ index: target }, source] : { delete: target }) as never,
    wait: 500,
    onDrop({ status, error }) {
      if (status !== 409 && (status !== 404 || error)) failed++;
    },
  });
  if (failed > 0) throw new Error(`${failed} plain writes failed.`);
}

/** For a truncate: whatever the index holds, at a version that later changes outrank. */
async function deletesOf(client: Client, { index }: Transformer, truncate: Change): Promise<Write[]> {
  const _index = PLAIN_PREFIX + index.name;
  const version = 2 * rankOf(truncate);
  const deletes: Write[] = [];
  await client.indices.refresh({ index: _index });
  for await (const { body } of client.helpers.scrollSearch({ index: _index, size: 5000, _source: false })) {
    for (const { _id } of body.hits.hits)
      deletes.push({ target: { _index, _id, version, version_type: 'external_gte' } });
  }
  return deletes;
}

/** A row that changes its key or its parent is also deleted where it was, one version lower. */
function writesOf(transformer: Transformer, change: Change): Write[] {
  const version = 2 * rankOf(change);
  const targetOf = (row: Row, at: number): Write['target'] => ({
    _index: PLAIN_PREFIX + transformer.index.name,
    _id: idOf(transformer, keyOf(transformer, row)),
    routing: transformer.parent && toDocument(transformer, row, 0)?.routing,
    version: at,
    version_type: 'external_gte',
  });
  const target = targetOf(change.row, version + 1);
  const source = change.op === 'upsert' ? toDocument(transformer, change.row, Date.now())?.source : undefined;
  const former = change.old && targetOf(change.old, version);
  const moved = former && (former._id !== target._id || former.routing !== target.routing);
  return [...(moved ? [{ target: former }] : []), { target, source }];
}

/** By commit, and within one by the change's own LSN. Exact for the first 4 GB of log. */
function rankOf({ position }: Change): number {
  const [commit = 0, lsn = 0] = position?.sequence.map(Number) ?? [];
  const room = 2 ** 20;
  return commit * room - Math.min(commit - lsn, room - 1);
}
