import type { DateValue, Numeric } from '../mapping/values.ts';
import type { Catalog, DateType, NestedPath, NumberType, PathOf, RangeType, Schema } from './catalog.ts';
import type { HitOptions, Order } from './hits.ts';
import type { IfFit, IfSortable } from './mistake.ts';
import type { Query, Script } from './query.ts';
import type { SourceFilter } from './source-filter.ts';

/** A member of what the caller wrote, or `unknown`. */
export type At<Given, Key extends string> = Given extends Record<Key, infer Value> ? Value : unknown;

/** The nested field that an aggregation's sub-aggregations stand in. */
export type InnerScope<Given, Scope extends string> = Given extends {
  nested: { path: infer Path extends string };
}
  ? Path
  : Given extends { reverse_nested: infer Reverse }
    ? Reverse extends { path: infer Path extends string }
      ? Path
      : ''
    : Scope;

/** Checked against what the caller wrote, so that a wrong field is answered with the reason. */
export type Aggregations<S extends Schema, Scope extends string, Given> = {
  [Name in keyof Given]: Aggregation<S, Scope, Given[Name]>;
};

type FieldFor<C extends Catalog, Scope extends string, Type, Kind extends string, Path> = Path extends keyof C
  ? IfFit<
      C[Path],
      Scope,
      Type,
      `the ${Kind} aggregation`,
      IfSortable<C[Path], `the ${Kind} aggregation`, Path>
    >
  : PathOf<C, Scope, Type>;

interface Values<C extends Catalog, Scope extends string, Given, Kind extends string, Type> {
  field?: FieldFor<C, Scope, Type, Kind, At<At<Given, Kind>, 'field'>>;
  script?: Script;
  missing?: Numeric | boolean;
  format?: string;
}

interface Bucketing<Bound> {
  min_doc_count?: number;
  order?: Record<string, Order> | readonly Record<string, Order>[];
  offset?: number | string;
  extended_bounds?: { min?: Bound; max?: Bound };
  hard_bounds?: { min?: Bound; max?: Bound };
}

interface Ranges<Bound> {
  ranges: readonly { key?: string; from?: Bound; to?: Bound }[];
}

type Measured = NumberType | DateType | 'boolean';
type CalendarInterval =
  | 'minute'
  | 'hour'
  | 'day'
  | 'week'
  | 'month'
  | 'quarter'
  | 'year'
  | `1${'m' | 'h' | 'd' | 'w' | 'M' | 'q' | 'y'}`;

type DateInterval = { time_zone?: string } & (
  | { calendar_interval: CalendarInterval }
  | { fixed_interval: string }
);

type SourceValues<C extends Catalog, Scope extends string, Given, Kind extends string, Type> = Omit<
  Values<C, Scope, Given, Kind, Type>,
  'missing'
> & { order?: Order; missing_bucket?: boolean; missing_order?: 'first' | 'last' | 'default' };

interface Source<C extends Catalog, Scope extends string, Given> {
  terms?: SourceValues<C, Scope, Given, 'terms', string>;
  histogram?: SourceValues<C, Scope, Given, 'histogram', Measured> & { interval: number };
  date_histogram?: SourceValues<C, Scope, Given, 'date_histogram', DateType> &
    DateInterval & { offset?: string };
  geotile_grid?: SourceValues<C, Scope, Given, 'geotile_grid', 'geo_point'> & { precision?: number };
}

/** Each names one member of a composite key. */
type Sources<C extends Catalog, Scope extends string, Given> = Given extends readonly unknown[]
  ? { readonly [Nth in keyof Given]: { [Name in keyof Given[Nth]]: Source<C, Scope, Given[Nth][Name]> } }
  : readonly Record<string, Source<C, Scope, unknown>>[];

interface Aggregation<S extends Schema, Scope extends string, Given, C extends Catalog = S['catalog']> {
  aggs?: Aggregations<S, InnerScope<Given, Scope>, At<Given, 'aggs'>>;
  terms?: Values<C, Scope, Given, 'terms', string> &
    Pick<Bucketing<never>, 'min_doc_count' | 'order'> & {
      size?: number;
      shard_size?: number;
      include?: string | readonly Numeric[] | { partition: number; num_partitions: number };
      exclude?: string | readonly Numeric[];
    };
  filter?: Query<S, Scope>;
  filters?: { filters: Record<string, Query<S, Scope>>; other_bucket_key?: string };
  missing?: Values<C, Scope, Given, 'missing', string>;
  range?: Values<C, Scope, Given, 'range', Measured> & Ranges<Numeric>;
  date_range?: Values<C, Scope, Given, 'date_range', DateType> & Ranges<DateValue> & { time_zone?: string };
  histogram?: Values<C, Scope, Given, 'histogram', Measured | RangeType> &
    Bucketing<number> & { interval: number };
  date_histogram?: Values<C, Scope, Given, 'date_histogram', DateType | 'date_range'> &
    Bucketing<DateValue> &
    DateInterval;
  composite?: {
    sources: Sources<C, Scope, At<At<Given, 'composite'>, 'sources'>>;
    size?: number;
    /** The `after_key` of the page before. */
    after?: Record<string, Numeric | boolean | null>;
  };
  /** All the documents, whatever the query. Only at the top. */
  global?: Record<string, never>;
  nested?: { path: NestedPath<C, Scope> };
  reverse_nested?: { path?: NestedPath<C, ''> };
  children?: { type: S['child'] };
  parent?: { type: S['child'] };
  top_hits?: HitOptions<S, Scope> & { _source?: SourceFilter<S['document']> };
  cardinality?: Values<C, Scope, Given, 'cardinality', string> & { precision_threshold?: number };
  value_count?: Values<C, Scope, Given, 'value_count', string>;
  sum?: Values<C, Scope, Given, 'sum', Measured>;
  avg?: Values<C, Scope, Given, 'avg', Measured>;
  min?: Values<C, Scope, Given, 'min', Measured>;
  max?: Values<C, Scope, Given, 'max', Measured>;
  stats?: Values<C, Scope, Given, 'stats', Measured>;
  extended_stats?: Values<C, Scope, Given, 'extended_stats', Measured> & { sigma?: number };
  percentiles?: Values<C, Scope, Given, 'percentiles', Measured> & { percents?: readonly number[] };
}
