import type { At, InnerScope } from './aggregations.ts';
import type { Catalog, DateType, Entry, LongType, NumberType, Schema } from './catalog.ts';
import type { Hits } from './hits.ts';
import type { DocumentIn, Filtered } from './source-filter.ts';

/** The answers to the aggregations that the caller wrote. */
export type Results<S extends Schema, Scope extends string, Given> = {
  -readonly [Name in keyof Given]: [Given[Name]] extends [never]
    ? unknown
    : ResultByKind<S, Scope, Given[Name]>[keyof Given[Name] & keyof ResultByKind<S, Scope, unknown>];
};

interface Metric<Value> {
  value: Value;
  value_as_string?: string;
}

/** Without any value to measure, there is no minimum, maximum or mean. */
interface Stats {
  count: number;
  sum: number;
  min: number | null;
  max: number | null;
  avg: number | null;
}

interface RangeKey {
  key: string;
  from?: number;
  to?: number;
  from_as_string?: string;
  to_as_string?: string;
}

type KeyOf<C extends Catalog, Path> = Path extends keyof C ? Key<C[Path]> : { key: string };

type Key<E extends Entry> = E['type'] extends 'boolean' | DateType
  ? { key: number; key_as_string: string }
  : E['type'] extends LongType
    ? { key: number | bigint }
    : E['type'] extends NumberType
      ? { key: number }
      : {
          key: E['type'] extends 'keyword'
            ? E['value']
            : E['type'] extends 'custom'
              ? string | number | bigint
              : string;
        };

interface Composite<Key, B> {
  buckets: ({ key: Key } & B)[];
  /** Pass it as `after` for the next page. */
  after_key?: Key;
}

type CompositeKey<C extends Catalog, Sources> = Sources extends readonly (infer Source)[]
  ? { -readonly [One in Source as keyof One]: SourceKey<C, NonNullable<One[keyof One]>> }
  : never;

type SourceKey<C extends Catalog, Source, Options = Source[keyof Source]> =
  | ('missing_bucket' extends keyof Options
      ? Options extends { missing_bucket: false }
        ? never
        : null
      : never)
  | (Source extends { geotile_grid: object }
      ? string
      : Options extends { format: string }
        ? string
        : Source extends { terms: object }
          ? TermKey<C, At<Options, 'field'>>
          : number);

/** Unlike the `terms` aggregation, a composite gives a boolean as it is. */
type TermKey<C extends Catalog, Path> = Path extends keyof C
  ? C[Path]['type'] extends 'boolean'
    ? boolean
    : Key<C[Path]>['key']
  : string | number | bigint | boolean;

type Bucket<S extends Schema, Scope extends string, Given> = { doc_count: number } & Results<
  S,
  InnerScope<Given, Scope>,
  At<Given, 'aggs'>
>;

type FilterName<Filters> = keyof At<Filters, 'filters'> | Extract<At<Filters, 'other_bucket_key'>, string>;

interface ResultByKind<S extends Schema, Scope extends string, Given, B = Bucket<S, Scope, Given>> {
  terms: {
    buckets: (KeyOf<S['catalog'], At<At<Given, 'terms'>, 'field'>> & B)[];
    doc_count_error_upper_bound: number;
    sum_other_doc_count: number;
  };
  filter: B;
  filters: { buckets: Record<FilterName<At<Given, 'filters'>>, B> };
  missing: B;
  range: { buckets: (RangeKey & B)[] };
  date_range: { buckets: (RangeKey & B)[] };
  histogram: { buckets: ({ key: number } & B)[] };
  date_histogram: { buckets: ({ key: number; key_as_string: string } & B)[] };
  composite: Composite<CompositeKey<S['catalog'], At<At<Given, 'composite'>, 'sources'>>, B>;
  global: B;
  nested: B;
  reverse_nested: B;
  children: B;
  parent: B;
  top_hits: {
    hits: Hits<DocumentIn<Filtered<S['document'], At<At<Given, 'top_hits'>, '_source'>>, Scope>>;
  };
  cardinality: Metric<number>;
  value_count: Metric<number>;
  sum: Metric<number>;
  avg: Metric<number | null>;
  min: Metric<number | null>;
  max: Metric<number | null>;
  stats: Stats;
  extended_stats: Stats & Record<'sum_of_squares' | 'variance' | 'std_deviation', number | null>;
  percentiles: { values: Record<string, number | null> };
}
