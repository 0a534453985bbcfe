import type { Cluster } from '../../../lib/store/cluster.ts';
import { HIDDEN_SHELF } from './sync.ts';
import type { Thing } from './tables.ts';

/** The ids of the documents that are wrong, by how. */
export type Drift = Record<'missing' | 'stale' | 'surplus' | 'duplicated', string[]>;

export interface Hit {
  _id: string;
  _routing?: string;
  _source: Omit<Thing, 'id'>;
}

export function driftOf(things: readonly Thing[], hits: readonly Hit[]): Drift {
  const wanted = new Map(
    things.filter(({ shelf }) => shelf !== HIDDEN_SHELF).map((one) => [String(one.id), one]),
  );
  const drift: Drift = { missing: [], stale: [], surplus: [], duplicated: [] };
  const seen = new Set<string>();
  for (const { _id, _routing, _source } of hits) {
    const thing = wanted.get(_id);
    if (seen.has(_id)) drift.duplicated.push(_id);
    else if (!thing) drift.surplus.push(_id);
    else if (
      _source.title !== thing.title ||
      _source.shelf !== thing.shelf ||
      _routing !== String(thing.shelf)
    )
      drift.stale.push(_id);
    seen.add(_id);
  }
  drift.missing = [...wanted.keys()].filter((id) => !seen.has(id));
  return drift;
}

export async function hitsIn({ engine, prefix }: Cluster, index: string): Promise<Hit[]> {
  type Page = { _scroll_id: string; hits: { hits: Hit[] } };
  await engine.request('POST', `/${prefix}${index}/_refresh`);
  let hits: Hit[] = [];
  let page = await engine.request<Page>('POST', `/${prefix}${index}/_search?scroll=1m&size=5000`);
  while (page.hits.hits.length > 0) {
    hits = hits.concat(page.hits.hits);
    page = await engine.request<Page>('POST', '/_search/scroll', {
      body: { scroll: '1m', scroll_id: page._scroll_id },
    });
  }
  return hits;
}
