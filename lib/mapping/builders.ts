import type { JsonObject } from '../json/object.ts';
import type { Shape } from './document.ts';
import type { Embedder } from './embedder.ts';
import { type EmbeddingParameters, embeddingField } from './embedding-field.ts';
import { type AnyField, createField, type Field, type Fields, type NoFields } from './field.ts';
import type * as P from './parameters.ts';
import type { DateValue, GeoPoint, GeoShape, Numeric, Range, Suggestion } from './values.ts';

/** Parameters must be given only if one of them is required. */
type Arguments<Parameters, Inferred> = NoFields extends Parameters
  ? [parameters?: Parameters & Inferred]
  : [parameters: Parameters & Inferred];

/** `Switch` is the parameter that decides whether the field can be sorted and aggregated. */
type Leaf<
  Type extends string,
  Parameters,
  Input,
  Output = Input,
  SortableByDefault extends boolean = true,
  Switch extends string = 'doc_values',
> = <Children extends Fields = NoFields, Sortable extends boolean = SortableByDefault>(
  ...parameters: Arguments<
    Parameters,
    { fields?: Children } & { [Name in Switch & keyof Parameters]?: Sortable }
  >
) => Field<{ type: Type; children: Children; sortable: Sortable }, Input, Output>;

type Analysed<Type extends string, Parameters> = Leaf<Type, Parameters, string, string, false, 'fielddata'>;
type Narrow<Type extends string, More = unknown> = Leaf<
  Type,
  P.NumberParameters & More,
  Numeric,
  number | string
>;
type Wide<Type extends string, More = unknown> = Leaf<Type, P.NumberParameters & More, Numeric>;
type Moment<Type extends string, Value> = Leaf<
  Type,
  P.LenientParameters<string> & P.DateFormat,
  Value | Date,
  Value
>;
type Span<Type extends string, Value> = Leaf<Type, P.RangeParameters, Range<Value>>;

type Parent<Type extends string, Parameters> = <
  Children extends Fields,
  Dynamic extends P.Dynamic = 'strict',
  Enabled extends boolean = true,
>(
  fields: Children,
  parameters?: Parameters & { dynamic?: Dynamic; enabled?: Enabled },
) => Field<
  { type: Type; children: Enabled extends true ? Children : NoFields; sortable: false },
  Shape<Children, 'input', [Dynamic, Enabled] extends ['strict', true] ? false : true>,
  Shape<Children, 'output', [Dynamic, Enabled] extends ['strict', true] ? false : true>
>;

interface Builders {
  text: Analysed<'text', P.TextParameters>;
  matchOnlyText: Analysed<'match_only_text', Pick<P.TextParameters, 'copy_to' | 'meta'>>;
  searchAsYouType: Analysed<'search_as_you_type', P.AnalysedParameters & { max_shingle_size?: 2 | 3 | 4 }>;
  completion: Leaf<'completion', P.CompletionParameters, Suggestion, Suggestion, false>;
  tokenCount: Leaf<'token_count', P.TokenCountParameters, string>;
  keyword: Leaf<'keyword', P.KeywordParameters, string>;
  constantKeyword: Leaf<'constant_keyword', P.CommonParameters & { value: string }, string>;
  wildcard: Leaf<'wildcard', P.WildcardParameters, string>;
  version: Leaf<'version', P.CommonParameters, string>;
  byte: Narrow<'byte'>;
  short: Narrow<'short'>;
  integer: Narrow<'integer'>;
  long: Wide<'long'>;
  unsignedLong: Leaf<'unsigned_long', P.LenientParameters<number | bigint>, Numeric>;
  halfFloat: Narrow<'half_float'>;
  float: Wide<'float'>;
  double: Wide<'double'>;
  scaledFloat: Wide<'scaled_float', { scaling_factor: number }>;
  boolean: Leaf<'boolean', P.ExactParameters<boolean>, boolean>;
  /** Base64 text. */
  binary: Leaf<'binary', P.StoredParameters & { doc_values?: boolean }, string, string, false>;
  date: Moment<'date', string | number>;
  dateNanos: Moment<'date_nanos', string | number>;
  integerRange: Span<'integer_range', Numeric>;
  longRange: Span<'long_range', Numeric>;
  floatRange: Span<'float_range', Numeric>;
  doubleRange: Span<'double_range', Numeric>;
  dateRange: Leaf<'date_range', P.RangeParameters & P.DateFormat, Range<DateValue>, Range<string | number>>;
  /** Bounds, or a CIDR block. */
  ipRange: Leaf<'ip_range', P.RangeParameters, Range<string> | string>;
  ip: Leaf<'ip', P.LenientParameters<string>, string>;
  geoPoint: Leaf<'geo_point', P.GeoPointParameters, GeoPoint>;
  geoShape: Leaf<'geo_shape', P.GeoShapeParameters, GeoShape, GeoShape, false>;
  /** `flattened` on Elasticsearch, `flat_object` on OpenSearch. */
  flattened: Leaf<'flattened', P.FlattenedParameters, JsonObject>;
  /** `dense_vector` on Elasticsearch, `knn_vector` on OpenSearch. */
  vector: Leaf<'vector', P.VectorParameters, readonly number[], number[], false>;
  /** A text that can also be searched by meaning. Documents give it the text, and Tailrace adds the vectors. */
  embedding<Children extends Fields = NoFields>(
    model: Embedder,
    parameters?: EmbeddingParameters & Omit<P.TextParameters, 'fielddata'> & { fields?: Children },
  ): Field<{ type: 'text'; children: Children; sortable: false; embedded: true }, string>;
  object: Parent<'object', P.ObjectParameters>;
  /** Objects that are matched one by one, in a `nested` query. Usually followed by `.array()`. */
  nested: Parent<'nested', P.NestedParameters>;
  /** Another name for a field in queries. Documents never hold it. */
  alias<Target extends string>(parameters: {
    path: Target;
  }): Field<{ type: 'alias'; children: NoFields; sortable: false; target: Target }, undefined>;
  /** A type or a parameter that has no builder, such as a plugin's. Any query may name it. */
  custom(
    type: string,
    parameters?: JsonObject,
  ): Field<{ type: 'custom'; children: NoFields; sortable: true }, NonNullable<unknown>>;
}

function leaf(type: string): (parameters?: { fields?: Fields }) => AnyField {
  return ({ fields, ...parameters } = {}) => createField(type, parameters, fields);
}

export const field = {
  text: leaf('text'),
  matchOnlyText: leaf('match_only_text'),
  searchAsYouType: leaf('search_as_you_type'),
  completion: leaf('completion'),
  tokenCount: leaf('token_count'),
  keyword: leaf('keyword'),
  constantKeyword: leaf('constant_keyword'),
  wildcard: leaf('wildcard'),
  version: leaf('version'),
  byte: leaf('byte'),
  short: leaf('short'),
  integer: leaf('integer'),
  long: leaf('long'),
  unsignedLong: leaf('unsigned_long'),
  halfFloat: leaf('half_float'),
  float: leaf('float'),
  double: leaf('double'),
  scaledFloat: leaf('scaled_float'),
  boolean: leaf('boolean'),
  binary: leaf('binary'),
  date: leaf('date'),
  dateNanos: leaf('date_nanos'),
  integerRange: leaf('integer_range'),
  longRange: leaf('long_range'),
  floatRange: leaf('float_range'),
  doubleRange: leaf('double_range'),
  dateRange: leaf('date_range'),
  ipRange: leaf('ip_range'),
  ip: leaf('ip'),
  geoPoint: leaf('geo_point'),
  geoShape: leaf('geo_shape'),
  flattened: leaf('flattened'),
  vector: leaf('vector'),
  embedding: embeddingField,
  alias: leaf('alias'),
  object: (fields: Fields, parameters?: object) => createField('object', parameters, fields),
  nested: (fields: Fields, parameters?: object) => createField('nested', parameters, fields),
  custom: (type: string, parameters?: object) => leaf(type)(parameters),
} satisfies Record<keyof Builders, unknown> as unknown as Builders;
