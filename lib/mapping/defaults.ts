import type { JsonObject } from '../json/object.ts';
import { typeOf } from './engine-json.ts';

/** Every parameter that a builder takes, with the value that it has when the engine leaves it out. */
const DEFAULTS: JsonObject = {
  analyzer: 'default',
  coerce: true,
  contexts: [],
  copy_to: [],
  depth_limit: 20,
  doc_values: true,
  eager_global_ordinals: false,
  enable_position_increments: true,
  enabled: true,
  fielddata: false,
  fielddata_frequency_filter: undefined,
  format: 'strict_date_optional_time||epoch_millis',
  ignore_above: 2 ** 31 - 1,
  ignore_malformed: false,
  ignore_z_value: true,
  include_in_parent: false,
  include_in_root: false,
  index: true,
  index_options: 'positions',
  index_phrases: false,
  index_prefixes: undefined,
  locale: '',
  max_input_length: 50,
  max_shingle_size: 3,
  meta: {},
  method: undefined,
  normalizer: undefined,
  norms: true,
  null_value: undefined,
  orientation: 'right',
  position_increment_gap: 100,
  preserve_position_increments: true,
  preserve_separators: true,
  similarity: undefined,
  split_queries_on_whitespace: false,
  store: false,
  term_vector: 'no',
};

const DEFAULTS_BY_TYPE: Record<string, JsonObject> = {
  binary: { doc_values: false },
  completion: { analyzer: 'simple' },
  date_nanos: { format: 'strict_date_optional_time_nanos||epoch_millis' },
  geo_shape: { coerce: false },
  join: { eager_global_ordinals: true },
  keyword: { index_options: 'docs', norms: false },
  match_only_text: { index_options: 'docs', norms: false },
  search_as_you_type: { doc_values: false },
};

/** The engine chooses these by its version, and no definition can name them. */
const ENGINES_OWN: Record<string, string[]> = {
  dense_vector: ['index_options'],
  wildcard: ['doc_values', 'normalizer'],
};

/** The engine writes some values back in another form than they were given in. */
const NORMAL_FORMS: Record<string, (value: never) => unknown> = {
  copy_to: (targets: string | string[]) => [targets].flat().sort(),
  contexts: (contexts: { type: string }[]) =>
    contexts.map((context) => ({ precision: 6, ...context, type: context.type.toLowerCase() })),
  fielddata_frequency_filter: (filter: object) => ({
    min: 0,
    max: 2 ** 31 - 1,
    min_segment_size: 0,
    ...filter,
  }),
  index_prefixes: (prefixes: object) => ({ min_chars: 2, max_chars: 5, ...prefixes }),
  locale: (locale: string) =>
    locale
      .toLowerCase()
      .replaceAll('-', '_')
      .replace(/^root$/, ''),
  method: (method: object) => ({ parameters: {}, space_type: 'l2', ...method }),
  orientation: (orientation: string) => (/^(left|cw|clockwise)$/i.test(orientation) ? 'left' : 'right'),
};

/** The parameters to compare. One that only the engine names, and that no builder takes, is a default. */
export function parameterNames(declared: JsonObject, actual: JsonObject): string[] {
  const known = Object.keys(actual).filter(
    (name) =>
      (name in DEFAULTS || name.startsWith('search_')) && !ENGINES_OWN[typeOf(actual)]?.includes(name),
  );
  const structural = ['type', 'properties', 'fields', 'dynamic', 'relations'];
  return [...new Set([...Object.keys(declared), ...known])].filter((name) => !structural.includes(name));
}

/** The value that a parameter has in effect, in one form for each meaning. */
export function effectiveValue(field: JsonObject, name: string, settings: JsonObject): unknown {
  if (name === 'search_quote_analyzer')
    return field[name] ?? effectiveValue(field, 'search_analyzer', settings);
  if (name === 'search_analyzer') return field[name] ?? effectiveValue(field, 'analyzer', settings);
  const type = typeOf(field);
  const value =
    field[name] ?? DEFAULTS_BY_TYPE[type]?.[name] ?? settings[`index.mapping.${name}`] ?? DEFAULTS[name];
  if (value === undefined) return undefined;
  if (name === 'null_value') return nullValue(type, value);
  return NORMAL_FORMS[name]?.(value as never) ?? value;
}

function nullValue(type: string, value: unknown): unknown {
  if (type === 'float' || type === 'half_float') return Math.fround(Number(value));
  if (type === 'ip' && URL.canParse(`http://[${value}]`)) return new URL(`http://[${value}]`).host;
  return value;
}
