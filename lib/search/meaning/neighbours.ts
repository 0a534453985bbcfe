import type { JsonObject } from '../../json/object.ts';
import type { Hit, Hits } from '../hits.ts';
import type { ShardReport } from '../partial.ts';
import type { Probe, Probes } from './probes.ts';
import { approximateRequest, elasticsearchRequest, exactRequest, type Wanted } from './requests.ts';

export interface MeaningHit<Source> extends Hit<Source> {
  _score: number;
  /** The part of the text that is nearest, and its place among the field's chunks, from 0. */
  chunk?: { text: string; index: number };
}

export interface Page<Found> extends ShardReport {
  took: number;
  timed_out: boolean;
  hits: Omit<Hits<never>, 'hits'> & { hits: Found[] };
}

export type AnyPage = Page<MeaningHit<unknown>>;

/** Sends one search to the index. */
export type Send = (request: JsonObject) => Promise<AnyPage>;

export interface Window {
  from?: number;
  size: number;
  _source: unknown;
}

export function emptyPage(): AnyPage {
  return {
    took: 0,
    timed_out: false,
    _shards: { total: 0, successful: 0, failed: 0 },
    hits: { total: { value: 0, relation: 'eq' }, max_score: null, hits: [] },
  };
}

/** A page of the `candidates` nearest documents that pass the filter. */
export async function neighbours(
  send: Send,
  { product, probes }: Probes,
  wanted: Wanted,
  { from = 0, size, _source }: Window,
): Promise<AnyPage> {
  if (probes.length === 0) return emptyPage();
  const { candidates } = wanted;
  // Each shard gives its own candidates, so without this the last page would depend on their number.
  const start = Math.min(from, candidates);
  const window = { from: start, size: Math.min(size, candidates - start), _source };
  const request = product === 'elasticsearch' ? elasticsearchRequest : approximateRequest;
  let page = await send({ ...request(probes, wanted), ...window });
  if (product === 'opensearch' && page.hits.total.value < candidates) {
    // Either few documents pass, which makes this cheap, or a filter, also an alias's, was applied too late.
    const exact = await send({ ...exactRequest(probes, wanted), ...window });
    const took = page.took + exact.took;
    const isPartial = exact.timed_out || exact._shards.successful < exact._shards.total;
    const better = exact.hits.total.value > page.hits.total.value ? exact : page;
    page = { ...(isPartial ? exact : better), hits: better.hits, took };
  }
  const total = { value: Math.min(page.hits.total.value, candidates), relation: 'eq' } as const;
  return {
    ...page,
    hits: { ...page.hits, total, hits: page.hits.hits.map((hit) => withChunk(hit, probes)) },
  };
}

function withChunk(
  { inner_hits = {}, ...hit }: MeaningHit<unknown>,
  probes: readonly Probe[],
): MeaningHit<unknown> {
  const [best] = probes.flatMap(({ path }) => inner_hits[path]?.hits.hits ?? []);
  const others = Object.entries(inner_hits).filter(([name]) => !probes.some(({ path }) => path === name));
  const { _nested } = (best ?? {}) as { _nested?: { offset: number } };
  return {
    ...hit,
    ...(others.length > 0 && { inner_hits: Object.fromEntries(others) }),
    ...(best && _nested && { chunk: { text: String(best._source.text), index: _nested.offset } }),
  };
}
