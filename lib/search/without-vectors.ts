import type { Engine, Method, RequestOptions } from '../engine/engine.ts';
import { isObject, type JsonObject } from '../json/object.ts';
import { EMBEDDINGS_FIELD, isKey } from '../mapping/embeddings.ts';

/** The same engine, whose searches, `get` and `mget` leave out the chunks and vectors that Tailrace adds. */
export function withoutVectors(engine: Engine): Engine {
  const stripping = strippingVectors(engine);
  return {
    async request<Answer>(method: Method, url: string, options: RequestOptions = {}): Promise<Answer> {
      const { body, query } = options;
      if (url.endsWith('/_search') || url === '/_search/scroll') {
        const isFirst = url.endsWith('/_search') && isObject(body);
        return stripping.request(method, url, { ...options, body: isFirst ? excluding(body) : body });
      }
      const readsSource = (method === 'GET' || url.endsWith('/_mget')) && query?._source !== false;
      const excluded = readsSource && /\/_doc\/|\/_mget$/.test(url) && { _source_excludes: EMBEDDINGS_FIELD };
      return engine.request(method, url, { ...options, query: { ...query, ...excluded } });
    },
  };
}

/** Drops the vectors that the engine has sent. They are told from a user's own field by their names. */
export function strippingVectors(engine: Engine): Engine {
  return {
    async request<Answer>(method: Method, url: string, options?: RequestOptions): Promise<Answer> {
      const answer = await engine.request<Answer>(method, url, options);
      strip(answer);
      return answer;
    },
  };
}

/** For a search, or anything else that has a `_source` filter. The vectors are then not even sent. */
function excluding(request: JsonObject): JsonObject {
  const { _source = true, collapse } = request;
  const filter = isObject(_source) ? _source : { includes: _source === true ? [] : _source };
  const excludes = [filter.excludes ?? [], EMBEDDINGS_FIELD].flat();
  return {
    ...inAggregations(request),
    _source: _source !== false && { ...filter, excludes },
    ...(isObject(collapse) &&
      isObject(collapse.inner_hits) && {
        collapse: { ...collapse, inner_hits: excluding(collapse.inner_hits) },
      }),
  };
}

function inAggregations(parent: JsonObject): JsonObject {
  if (!isObject(parent.aggs)) return parent;
  const aggs = Object.entries(parent.aggs).map(([name, one]) => {
    if (!isObject(one)) return [name, one];
    return [
      name,
      isObject(one.top_hits) ? { ...one, top_hits: excluding(one.top_hits) } : inAggregations(one),
    ];
  });
  return { ...parent, aggs: Object.fromEntries(aggs) };
}

/** Hits also come from the inner hits of any clause, and a highlight's pattern also matches the chunks. */
function strip(part: unknown): void {
  if (!isObject(part) && !Array.isArray(part)) return;
  if (isObject(part) && typeof part._index === 'string') {
    // The source of a nested hit is one of the user's own objects.
    if (isObject(part._source) && !part._nested && isVectors(part._source[EMBEDDINGS_FIELD]))
      delete part._source[EMBEDDINGS_FIELD];
    for (const byPath of [part.highlight, part.fields].filter(isObject)) {
      for (const path of Object.keys(byPath)) {
        const [holder, , key = ''] = path.split('.');
        if (holder === EMBEDDINGS_FIELD && isKey(key)) delete byPath[path];
      }
    }
    strip(part.inner_hits);
  } else for (const member of Object.values(part)) strip(member);
}

function isVectors(holder: unknown): boolean {
  const fields = isObject(holder) ? Object.values(holder) : [];
  const keys = fields.flatMap((models) => (isObject(models) ? Object.keys(models) : ''));
  return keys.length > 0 && keys.every(isKey);
}
