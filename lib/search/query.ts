import type { JsonObject } from '../json/object.ts';
import type {
  Catalog,
  ExactType,
  GeoType,
  NestedPath,
  NumberType,
  PathOf,
  Schema,
  TextType,
} from './catalog.ts';
import type { Boost, ByField, Matching } from './field-clauses.ts';
import type { KnnQuery } from './knn.ts';

export type Script =
  string | (({ source: string } | { id: string }) & { lang?: string; params?: JsonObject });

interface Joined<Inner> extends Boost {
  query: Inner;
  ignore_unmapped?: boolean;
  inner_hits?: JsonObject;
}

type ScoreMode = 'none' | 'avg' | 'sum' | 'min' | 'max';

/** Options that stand beside the field. An untyped index takes any key, so there they cannot be told apart. */
type Beside<C, Fields, Options> = string extends keyof C ? JsonObject : Fields & Options;

/** A path, a path with a boost, or a pattern. */
type Searched<C extends Catalog, Scope> = readonly (
  | `${PathOf<C, Scope, TextType | ExactType>}${'' | `^${number}`}`
  | `${string}*${string}`
)[];

interface QueryString<C extends Catalog, Scope> extends Boost {
  query: string;
  fields?: Searched<C, Scope>;
  default_operator?: 'and' | 'or' | 'AND' | 'OR';
  analyzer?: string;
  analyze_wildcard?: boolean;
  lenient?: boolean;
  minimum_should_match?: number | string;
}

interface ScoreFunction<S extends Schema, Scope extends string, C extends Catalog = S['catalog']> {
  weight?: number;
  field_value_factor?: {
    field: PathOf<C, Scope, NumberType>;
    factor?: number;
    modifier?: string;
    missing?: number;
  };
  random_score?: { seed?: number | string; field?: string };
  script_score?: { script: Script };
  gauss?: ByField<C, Scope, 'decay'>;
  linear?: ByField<C, Scope, 'decay'>;
  exp?: ByField<C, Scope, 'decay'>;
}

/** A text, a document of an index, or one that is given in full. */
type Example = string | (({ _id: string } | { doc: JsonObject }) & { _index?: string; routing?: string });

interface MoreLikeThis<Path> extends Boost {
  like: Many<Example>;
  unlike?: Many<Example>;
  fields?: readonly Path[];
  max_query_terms?: number;
  min_term_freq?: number;
  min_doc_freq?: number;
  max_doc_freq?: number;
  min_word_length?: number;
  max_word_length?: number;
  stop_words?: readonly string[];
  analyzer?: string;
  minimum_should_match?: number | string;
  boost_terms?: number;
  include?: boolean;
  fail_on_unsupported_field?: boolean;
}

type Opaque = 'object' | 'binary' | 'completion' | 'vector';
type Many<T> = T | readonly T[];

/** One clause. `Scope` is the nested field that it stands in. */
export interface Query<S extends Schema, Scope extends string = '', C extends Catalog = S['catalog']> {
  match_all?: Boost;
  match_none?: Boost;
  match?: ByField<C, Scope, 'match'>;
  match_phrase?: ByField<C, Scope, 'match_phrase'>;
  match_phrase_prefix?: ByField<C, Scope, 'match_phrase_prefix'>;
  match_bool_prefix?: ByField<C, Scope, 'match_bool_prefix'>;
  multi_match?: Matching & {
    query: string;
    fields?: Searched<C, Scope>;
    type?: 'best_fields' | 'most_fields' | 'cross_fields' | 'phrase' | 'phrase_prefix' | 'bool_prefix';
    tie_breaker?: number;
    slop?: number;
  };
  query_string?: QueryString<C, Scope> & { default_field?: Searched<C, Scope>[number]; time_zone?: string };
  simple_query_string?: QueryString<C, Scope> & { flags?: string };
  more_like_this?: MoreLikeThis<PathOf<C, Scope, TextType | 'keyword'>>;
  knn?: KnnQuery<C, Scope, Query<S> | Query<S, Scope>>;
  term?: ByField<C, Scope, 'term'>;
  terms?: Beside<C, ByField<C, Scope, 'terms'>, Omit<Boost, keyof C>>;
  range?: ByField<C, Scope, 'range'>;
  prefix?: ByField<C, Scope, 'prefix'>;
  wildcard?: ByField<C, Scope, 'wildcard'>;
  regexp?: ByField<C, Scope, 'regexp'>;
  fuzzy?: ByField<C, Scope, 'fuzzy'>;
  exists?: Boost & { field: PathOf<C, Scope, TextType | ExactType | GeoType | Opaque> };
  ids?: Boost & { values: readonly string[] };
  bool?: Boost & {
    must?: Many<Query<S, Scope>>;
    filter?: Many<Query<S, Scope>>;
    should?: Many<Query<S, Scope>>;
    must_not?: Many<Query<S, Scope>>;
    minimum_should_match?: number | string;
  };
  constant_score?: Boost & { filter: Query<S, Scope> };
  dis_max?: Boost & { queries: readonly Query<S, Scope>[]; tie_breaker?: number };
  function_score?: Boost &
    ScoreFunction<S, Scope> & {
      query?: Query<S, Scope>;
      functions?: readonly (ScoreFunction<S, Scope> & { filter?: Query<S, Scope> })[];
      score_mode?: 'multiply' | 'sum' | 'avg' | 'first' | 'max' | 'min';
      boost_mode?: 'multiply' | 'replace' | 'sum' | 'avg' | 'max' | 'min';
      max_boost?: number;
      min_score?: number;
    };
  nested?: Nested<S, NestedPath<C, Scope>>;
  has_child?: Joined<Query<S>> & {
    type: S['child'];
    score_mode?: ScoreMode;
    min_children?: number;
    max_children?: number;
  };
  has_parent?: Joined<Query<S>> & { parent_type: S['parent']; score?: boolean };
  parent_id?: Boost & { type: S['child']; id: string; ignore_unmapped?: boolean };
  geo_distance?: Beside<
    C,
    Omit<ByField<C, Scope, 'geo_distance'>, 'distance'>,
    { distance: number | string; distance_type?: 'arc' | 'plane' }
  >;
  geo_bounding_box?: ByField<C, Scope, 'geo_bounding_box'>;
  geo_polygon?: ByField<C, Scope, 'geo_polygon'>;
  geo_shape?: ByField<C, Scope, 'geo_shape'>;
}

type Nested<S extends Schema, Path> = Path extends string
  ? Joined<Query<S, Path>> & { path: Path; score_mode?: ScoreMode }
  : never;
