import type { JsonObject } from '../../json/object.ts';
import { fuse } from './fusion.ts';
import { type AnyPage, emptyPage, neighbours, type Send, type Window } from './neighbours.ts';
import type { Probes } from './probes.ts';
import type { Wanted } from './requests.ts';

interface Hybrid extends Omit<Wanted, 'withChunks'>, Window {
  query: object;
  highlight?: object;
}

/** Ranks by ids alone, and then fetches only the page: the engine parses all of a hit's vectors to leave them out. */
export async function hybridPage(
  send: Send,
  probe: () => Promise<Probes>,
  { query, filter, candidates, from = 0, size, _source, highlight }: Hybrid,
): Promise<AnyPage> {
  const idsOnly = { size: candidates, _source: false };
  const [byWords, [probes, byMeaning]] = await Promise.all([
    send({ query: { bool: { must: query, filter } }, track_total_hits: false, ...idsOnly }),
    probe().then(async (found) => {
      const wanted = { filter, candidates, withChunks: false };
      return [found, await neighbours(send, found, wanted, idsOnly)] as const;
    }),
  ]);
  const ranking = fuse([byWords.hits.hits, byMeaning.hits.hits]);
  const shown = ranking.slice(from, from + size);
  const ids = shown.map(({ _id }) => _id);
  const near = byMeaning.hits.hits.map(({ _id }) => _id).filter((id) => ids.includes(id));

  // The query is repeated for its highlights and inner hits, the filter for a document that has just changed.
  const fetching = { bool: { filter: [among(ids), ...filter], should: query, minimum_should_match: 0 } };
  const chunksOf = { filter: [among(near)], candidates: near.length, withChunks: true };
  const [documents, chunks] = await Promise.all([
    ids.length > 0 ? send({ query: fetching, size: ids.length, _source, highlight }) : emptyPage(),
    near.length > 0 ? neighbours(send, probes, chunksOf, { size: near.length, _source: false }) : emptyPage(),
  ]);

  const hits = shown.flatMap(({ _id, _score }) => {
    const [hit, nearest] = [documents, chunks].map((page) => page.hits.hits.find((one) => one._id === _id));
    return hit ? { ...hit, _score, ...(nearest?.chunk && { chunk: nearest.chunk }) } : [];
  });
  const pages = [byWords, byMeaning, documents, chunks];
  return {
    took: Math.max(byWords.took, byMeaning.took) + Math.max(documents.took, chunks.took),
    timed_out: pages.some((page) => page.timed_out),
    _shards: (pages.find(({ _shards }) => _shards.successful < _shards.total) ?? byWords)._shards,
    hits: { total: { value: ranking.length, relation: 'eq' }, max_score: ranking[0]?._score ?? null, hits },
  };
}

function among(values: string[]): JsonObject {
  return { ids: { values } };
}
