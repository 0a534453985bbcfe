import * as z from 'zod';

const text = z.string();
const flag = z.union([z.boolean(), z.stringbool()]);
const number = z.union([z.number(), text.regex(/^-?\d+(\.\d+)?$/).transform(Number)]);
const point = z.union([
  z.object({ lat: number, lon: number }),
  z.tuple([number, number]).transform(([lon, lat]) => ({ lat, lon })),
  text
    .transform((pair): unknown => pair.split(/ *, */))
    .pipe(z.tuple([number, number]))
    .transform(([lat, lon]) => ({ lat, lon })),
]);

const common = { meta: z.record(text, text) };
const stored = { ...common, store: flag, copy_to: z.union([text, z.array(text)]) };
const indexed = { ...stored, index: flag };
const scalar = z.union([text, z.number(), z.bigint(), z.boolean()]).transform(String);
const exact = { ...indexed, doc_values: flag, null_value: scalar };
const lenient = { ...exact, ignore_malformed: flag };
const numeric = { ...lenient, coerce: flag, null_value: z.union([number, z.bigint()]) };
const dated = { format: text, locale: text };
const range = { ...indexed, coerce: flag, doc_values: flag };
const object = {
  enabled: flag,
  dynamic: z.union([flag, z.literal('strict')]),
};
const analysed = {
  ...indexed,
  analyzer: text,
  search_analyzer: text,
  search_quote_analyzer: text,
  index_options: z.enum(['docs', 'freqs', 'positions', 'offsets']),
  norms: flag,
  similarity: text.regex(/^(?!default$|classic$)/),
  term_vector: text.regex(/^(no$|yes$|with_)/),
};
const context = z.object({
  name: text,
  type: text.toLowerCase().pipe(z.enum(['category', 'geo'])),
  path: text.optional(),
  precision: number.optional(),
});

export const DYNAMIC = object.dynamic;

/** What each builder takes, as parameters.ts tells the compiler. Anything else would not compile. */
export const ACCEPTED: ReadonlyMap<string, Record<string, z.ZodType>> = new Map(
  Object.entries<Record<string, z.ZodType>>({
    text: {
      ...analysed,
      eager_global_ordinals: flag,
      fielddata: flag,
      fielddata_frequency_filter: z.object({ min: number, max: number, min_segment_size: number }).partial(),
      index_phrases: flag,
      index_prefixes: z.object({ min_chars: number, max_chars: number }).partial(),
      position_increment_gap: number,
    },
    match_only_text: { ...common, copy_to: stored.copy_to },
    search_as_you_type: { ...analysed, max_shingle_size: z.literal([2, 3, 4]) },
    completion: {
      ...common,
      analyzer: text,
      search_analyzer: text,
      contexts: z.array(context),
      max_input_length: number,
      preserve_position_increments: flag,
      preserve_separators: flag,
    },
    token_count: { ...exact, null_value: number, analyzer: text, enable_position_increments: flag },
    keyword: {
      ...exact,
      eager_global_ordinals: flag,
      ignore_above: number,
      index_options: z.enum(['docs', 'freqs']),
      normalizer: text,
      norms: flag,
      similarity: analysed.similarity,
      split_queries_on_whitespace: flag,
    },
    constant_keyword: { ...common, value: scalar },
    wildcard: { ...common, ignore_above: number, null_value: scalar },
    version: common,
    ...Object.fromEntries(
      ['byte', 'short', 'integer', 'long', 'half_float', 'float', 'double'].map((type) => [type, numeric]),
    ),
    unsigned_long: { ...lenient, null_value: numeric.null_value },
    scaled_float: { ...numeric, scaling_factor: number },
    boolean: { ...exact, null_value: flag },
    binary: { ...stored, doc_values: flag },
    date: { ...lenient, ...dated },
    date_nanos: { ...lenient, ...dated },
    ...Object.fromEntries(
      ['integer', 'long', 'float', 'double', 'ip'].map((type) => [`${type}_range`, range]),
    ),
    date_range: { ...range, ...dated },
    ip: lenient,
    geo_point: { ...lenient, null_value: point, ignore_z_value: flag },
    geo_shape: {
      ...common,
      coerce: flag,
      doc_values: flag,
      ignore_malformed: flag,
      ignore_z_value: flag,
      orientation: text.transform((way) => (/^(left|cw|clockwise)$/i.test(way) ? 'left' : 'right')),
    },
    flattened: {
      ...common,
      depth_limit: number,
      doc_values: flag,
      eager_global_ordinals: flag,
      ignore_above: number,
      index: flag,
      null_value: text,
    },
    vector: { dims: number, similarity: z.enum(['cosine', 'dot_product', 'l2_norm']) },
    object,
    nested: { ...object, include_in_parent: flag, include_in_root: flag },
    alias: { path: text },
  }),
);

/** The parameter without which a builder cannot be called. */
export const REQUIRED: Record<string, string> = {
  alias: 'path',
  constant_keyword: 'value',
  scaled_float: 'scaling_factor',
  token_count: 'analyzer',
  vector: 'dims',
};
