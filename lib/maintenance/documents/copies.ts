import { path } from '../../engine/engine.ts';
import { searchUpTo } from '../../engine/search.ts';
import { TailraceError } from '../../errors.ts';
import type { JsonObject } from '../../json/object.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import type { Cluster } from '../../store/cluster.ts';
import { aliasName, indexName } from '../../store/names.ts';

/** A document as people find it. */
export interface FoundCopy {
  id: string;
  index: string;
  routing?: string;
  version: number;
  source?: JsonObject;
}

interface Answer {
  _scroll_id?: string;
  timed_out?: boolean;
  _shards: { failed?: number };
  hits: {
    hits: { _id: string; _index: string; _routing?: string; _version: number; _source?: JsonObject }[];
  };
}

const KEEP_ALIVE = '10m';
/** The engine's default `max_result_window`. */
export const LARGEST_PAGE = 10_000;
const IN_ANY_ORDER = { sort: ['_doc'], version: true };

/** A partial answer would pass for missing documents. */
function copiesIn({ timed_out, _shards, hits }: Answer): FoundCopy[] {
  if (timed_out || _shards.failed) {
    throw new TailraceError(
      "Some shards did not answer a search. Check the cluster's health, and run this again.",
    );
  }
  return hits.hits.map((hit) => ({
    id: hit._id,
    index: hit._index,
    routing: hit._routing,
    version: hit._version,
    source: hit._source,
  }));
}

/** What people search; or with `only`, the index of that number. */
export type Searched = Pick<IndexDefinition, 'name'> & { only?: number };

export function nameToSearch({ prefix }: Cluster, { name, only }: Searched): string {
  return only === undefined ? aliasName(prefix, name) : indexName(prefix, name, only);
}

export async function refreshAlias(cluster: Cluster, index: Searched): Promise<void> {
  await cluster.engine.request('POST', path`/${nameToSearch(cluster, index)}/_refresh`);
}

/** Every match in pages, as of the last refresh. */
export async function* scroll(
  cluster: Cluster,
  index: Searched,
  search: JsonObject & { size: number },
): AsyncGenerator<FoundCopy[]> {
  const { engine } = cluster;
  let { answer } = await searchUpTo<Answer>(engine, [nameToSearch(cluster, index)], {
    query: { scroll: KEEP_ALIVE },
    body: { ...IN_ANY_ORDER, ...search },
  });
  try {
    for (let copies = copiesIn(answer); copies.length > 0; copies = copiesIn(answer)) {
      yield copies;
      answer = await engine.request('POST', '/_search/scroll', {
        body: { scroll: KEEP_ALIVE, scroll_id: answer._scroll_id },
      });
    }
  } finally {
    // If this fails, the context expires by itself.
    await engine
      .request('DELETE', '/_search/scroll', { body: { scroll_id: answer._scroll_id } })
      .catch(() => {});
  }
}

/** By id, as of the last refresh. Unlike a get, a search finds copies under any routing, in any generation. */
export async function findCopies(
  cluster: Cluster,
  index: Searched,
  ids: readonly string[],
  source: boolean | object,
): Promise<Map<string, FoundCopy[]>> {
  const search = {
    // The engine would refuse the whole search over an empty one.
    query: { ids: { values: ids.filter((id) => id !== '') } },
    _source: source,
    size: Math.min(2 * ids.length + 1, LARGEST_PAGE),
  };
  const body = { ...IN_ANY_ORDER, ...search, track_total_hits: false };
  const { answer, size } = await searchUpTo<Answer>(cluster.engine, [nameToSearch(cluster, index)], {
    body,
  });
  let copies = copiesIn(answer);
  if (copies.length === size) {
    copies = [];
    for await (const page of scroll(cluster, index, search)) copies.push(...page);
  }
  const byId = new Map<string, FoundCopy[]>();
  for (const copy of copies) byId.set(copy.id, [...(byId.get(copy.id) ?? []), copy]);
  return byId;
}

/** Some documents from all over the index. The same, until it changes. */
export async function sampleCopies(
  cluster: Cluster,
  index: Searched,
  size: number,
  fields: readonly string[] | false,
): Promise<FoundCopy[]> {
  const query = { function_score: { random_score: { seed: 1, field: '_seq_no' } } };
  const body = { query, size, _source: fields, track_total_hits: false };
  return copiesIn(
    (await searchUpTo<Answer>(cluster.engine, [nameToSearch(cluster, index)], { body })).answer,
  );
}

export async function sampleIds(cluster: Cluster, index: Searched, size: number): Promise<string[]> {
  return [...new Set((await sampleCopies(cluster, index, size, false)).map(({ id }) => id))];
}
