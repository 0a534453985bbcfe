import { type Engine, path } from '../engine/engine.ts';
import { isObject, type JsonObject } from '../json/object.ts';
import type { Duration } from '../mapping/units.ts';
import type { Aggregations } from './aggregations.ts';
import type { ExactType, PathOf, Schema } from './catalog.ts';
import type { Hit, HitOptions, Hits } from './hits.ts';
import type { KnnSection, KnnSections } from './knn.ts';
import { type CallOptions, type PartialOptions, type ShardReport, wholeSearch } from './partial.ts';
import type { Query } from './query.ts';
import type { Results } from './results.ts';
import type { Filtered, SourceFilter } from './source-filter.ts';
import type { AnySuggestions, Suggesters, Suggestions } from './suggest.ts';

interface Selection<S extends Schema> {
  query?: Query<S>;
  /** A query string, such as `status:paid AND zoe`, in place of `query`. */
  q?: string;
}

interface ScanRequest<S extends Schema, Filter> extends Selection<S>, Omit<HitOptions<S, ''>, 'from'> {
  _source?: Filter;
}

/**
 * Takes no value of a known type: it lets the compiler infer `Given`, which the rest of a union is checked
 * against. Where `Given` is a caller's own type parameter, and cannot be checked, its second half takes any JSON.
 */
type Inferred<Given> =
  ([Given] extends [never] ? Given : never) | ([Given] extends [never] ? [JsonObject] : [never])[0];

interface SearchRequest<S extends Schema, Given, Filter, Suggest, Knn>
  extends Selection<S>,
    HitOptions<S, ''> {
  /** `Given` is inferred from the first branch, and the request is then checked against the second. */
  aggs?: [Given] extends [never] ? Given : Aggregations<S, '', Given>;
  _source?: Filter;
  post_filter?: Query<S>;
  search_after?: readonly unknown[];
  collapse?: { field: PathOf<S['catalog'], '', ExactType>; inner_hits?: JsonObject };
  track_total_hits?: true | number;
  min_score?: number;
  timeout?: Duration;
  suggest?: Inferred<Suggest> | (JsonObject & Suggesters<S, Suggest>);
  script_fields?: JsonObject;
  rescore?: JsonObject;
  /** On Elasticsearch only. OpenSearch has the `knn` query. */
  knn?: Inferred<Knn> | KnnSection<S, NoInfer<Knn>> | KnnSections<S, NoInfer<Knn>>;
}

interface SearchResponse<Source, Aggregated> extends ShardReport {
  took: number;
  timed_out: boolean;
  hits: Hits<Source>;
  aggregations: Aggregated;
  suggest?: AnySuggestions;
}

export interface Placement {
  routing?: string;
  preference?: string;
}

interface ScanOptions extends CallOptions, Placement {
  /** The longest that the loop may take over one page. Defaults to `5m`. */
  keepAlive?: Duration;
}

export interface Searches<S extends Schema> {
  search<
    const Given = undefined,
    const Filter extends SourceFilter<S['document']> = true,
    const Suggest extends JsonObject | undefined = JsonObject,
    const Knn extends JsonObject | readonly JsonObject[] | undefined = JsonObject,
  >(
    request?: SearchRequest<S, Given, Filter, Suggest, Knn>,
    options?: PartialOptions & Placement,
  ): Promise<
    SearchResponse<Filtered<S['document'], Filter>, Results<S, '', Given>> &
      Suggestions<Suggest, Filtered<S['document'], Filter>>
  >;
  count(request?: Selection<S>, options?: CallOptions & Placement): Promise<number>;
  /** Every hit, from a snapshot, `size` at a time. Frees its cursor however the loop ends. */
  scan<const Filter extends SourceFilter<S['document']> = true>(
    request?: ScanRequest<S, Filter>,
    options?: ScanOptions,
  ): AsyncGenerator<Hit<Filtered<S['document'], Filter>>, void>;
}

type Page = SearchResponse<never, never> & { _scroll_id?: string };

const FREE_CURSOR_WITHIN_MS = 5_000;

export function searches<S extends Schema>(engine: Engine, index: string): Searches<S> {
  function send<Answer>(
    endpoint: string,
    { q, ...request }: { q?: string; query?: object },
    { routing, preference, signal, keepAlive }: ScanOptions,
  ): Promise<Answer> {
    // As a URL parameter, `q` would silently replace the body's query.
    const must = [{ query_string: { query: q } }, request.query ?? { match_all: { boost: 0 } }];
    return engine.request('POST', path`/${index}/${endpoint}`, {
      body: q === undefined ? request : { ...request, query: { bool: { must } } },
      query: { routing, preference, scroll: keepAlive },
      signal,
    });
  }

  return {
    async search(request = {}, options = {}) {
      const page = await send<Page>('_search', request, options);
      restoreDoubles(page.aggregations);
      return wholeSearch(page, options) as never;
    },

    async count(request = {}, options = {}) {
      return wholeSearch(await send<ShardReport & { count: number }>('_count', request, options), options)
        .count;
    },

    async *scan(request = {}, options = {}) {
      const { keepAlive = '5m', signal } = options;
      const first = { size: 1000, sort: ['_doc'], ...request };
      let page = await send<Page>('_search', first, { ...options, keepAlive });
      let cursor = page._scroll_id;
      try {
        while (wholeSearch(page, {}).hits.hits.length > 0) {
          yield* page.hits.hits;
          const body = { scroll: keepAlive, scroll_id: cursor };
          page = await engine.request<Page>('POST', '/_search/scroll', { body, signal });
          cursor = page._scroll_id ?? cursor;
        }
      } finally {
        // Not under the caller's signal, which may be why the loop ended. If this fails, the cursor expires.
        const freeing = { body: { scroll_id: cursor }, signal: AbortSignal.timeout(FREE_CURSOR_WITHIN_MS) };
        if (cursor) await engine.request('DELETE', '/_search/scroll', freeing).catch(() => undefined);
      }
    },
  };
}

/** It holds the documents' own values, which may be text that looks like a double. */
function isCompositeKey(holder: object, name: string): boolean {
  return name === 'after_key' || (name === 'key' && 'doc_count' in holder);
}

/** Before version 19, Java prints some doubles with a digit too many, which the exact parser keeps as text. */
function restoreDoubles(result: unknown): void {
  if (!isObject(result) && !Array.isArray(result)) return;
  for (const [name, value] of Object.entries(result)) {
    const isDouble = typeof value === 'string' && /^-?\d\.\d+E-?\d+$/.test(value) && !name.startsWith('key');
    if (isDouble && !name.endsWith('_as_string')) (result as JsonObject)[name] = Number(value);
    else if (name !== 'hits' && !isCompositeKey(result, name)) restoreDoubles(value);
  }
}
