import type { JsonObject } from '../json/object.ts';
import type { At } from './aggregations.ts';
import type { Catalog, PathOf, Schema } from './catalog.ts';
import type { Boost } from './field-clauses.ts';
import type { IfFit, Lenient, LooseField } from './mistake.ts';

interface OpenSearchKnn<Filter> extends Boost {
  vector: readonly number[];
  /** One of `k`, `min_score` and `max_distance` is required. */
  k?: number;
  min_score?: number;
  max_distance?: number;
  filter?: Filter;
  method_parameters?: { ef_search?: number };
  rescore?: boolean | { oversample_factor: number };
  expand_nested_docs?: boolean;
}

interface ElasticsearchKnn<Field, Filter> extends Boost {
  field: Field;
  query_vector?: readonly number[];
  query_vector_builder?: JsonObject;
  k?: number;
  num_candidates?: number;
  similarity?: number;
  filter?: Filter | readonly Filter[];
  rescore_vector?: { oversample: number };
}

/** OpenSearch's form, which is keyed by the field, or Elasticsearch's. */
export type KnnQuery<C extends Catalog, Scope extends string, Filter> =
  | { [Path in keyof C]?: IfFit<C[Path], Scope, 'vector', 'knn', OpenSearchKnn<Filter>> }
  | ElasticsearchKnn<PathOf<C, Scope, 'vector'>, Filter>;

/**
 * Elasticsearch's section beside `query`, checked against what the caller wrote. It has always taken any
 * JSON, so a filter may be any, and options that are not listed pass.
 */
export type KnnSection<S extends Schema, Given> = JsonObject & {
  [Name in keyof Given]: Name extends 'field'
    ? LooseField<S, Given[Name], 'vector', 'knn'>
    : At<Lenient<Required<ElasticsearchKnn<string, object>>, Given>, Name & string> | undefined;
};

export type KnnSections<S extends Schema, Given> = Given extends readonly unknown[]
  ? { [Nth in keyof Given]: KnnSection<S, Given[Nth]> }
  : never;
