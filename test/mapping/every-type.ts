import { field } from 'tailrace';
import type { AnyField } from '../../lib/mapping/field.ts';

const term = (value: unknown) => (name: string) => ({ term: { [name]: value } });
const match = (value: unknown) => (name: string) => ({ match: { [name]: value } });
const exists = (name: string) => ({ exists: { field: name } });
const square = {
  type: 'envelope',
  coordinates: [
    [0, 50],
    [10, 40],
  ],
};

type Sample = [AnyField, value: unknown, finds: (name: string) => object];

/**
 * For each builder: a field, with its defaults spelled out where it has any, a value, and a query that finds it.
 * An embedding is not one of the engine's types, and has tests of its own.
 */
export const EVERY_TYPE: Record<Exclude<keyof typeof field, 'embedding'>, Sample> = {
  text: [
    field.text({
      analyzer: 'stop',
      search_analyzer: 'stop',
      index: true,
      store: false,
      norms: true,
      term_vector: 'no',
      index_options: 'positions',
      position_increment_gap: 100,
      index_prefixes: {},
      index_phrases: true,
      fielddata: true,
      fielddata_frequency_filter: { min: 0.001 },
      similarity: 'BM25',
      meta: { unit: 'words' },
      fields: { raw: field.keyword() },
    }),
    'The fox',
    match('fox'),
  ],
  matchOnlyText: [field.matchOnlyText(), 'Quick fox', match('fox')],
  searchAsYouType: [
    field.searchAsYouType(),
    'quick brown fox',
    (name) => ({ multi_match: { query: 'brown f', type: 'bool_prefix', fields: [`${name}._2gram`] } }),
  ],
  completion: [
    field.completion({
      contexts: [
        { name: 'kind', type: 'category' },
        { name: 'near', type: 'geo' },
      ],
    }),
    { input: ['Nirvana'], contexts: { kind: 'band' } },
    exists,
  ],
  tokenCount: [field.tokenCount({ analyzer: 'standard' }), 'one two three', term(3)],
  keyword: [
    field.keyword({ null_value: 'NONE', doc_values: true, norms: false, ignore_above: 9 }),
    null,
    term('NONE'),
  ],
  constantKeyword: [field.constantKeyword({ value: 'shop' }), 'shop', term('shop')],
  wildcard: [field.wildcard(), 'a/long/path', (name) => ({ wildcard: { [name]: '*long*' } })],
  version: [field.version(), '1.10.0', (name) => ({ range: { [name]: { gt: '1.9.0' } } })],
  byte: [field.byte({ coerce: true }), 7, term(7)],
  short: [field.short({ ignore_malformed: false }), '300', term(300)],
  integer: [field.integer({ null_value: 0 }), null, term(0)],
  long: [field.long({ null_value: 2n ** 60n }), 2n ** 62n + 1n, term(2n ** 62n + 1n)],
  unsignedLong: [field.unsignedLong(), 2n ** 64n - 1n, term(2n ** 64n - 1n)],
  halfFloat: [field.halfFloat(), 1.5, term(1.5)],
  float: [field.float({ null_value: 0.123456789 }), 2.5, term(2.5)],
  double: [field.double(), '0.1', term(0.1)],
  scaledFloat: [field.scaledFloat({ scaling_factor: 100 }), '12.34', term(12.34)],
  boolean: [field.boolean({ null_value: false }), true, term(true)],
  binary: [field.binary({ doc_values: true, store: false }), 'aGk=', exists],
  date: [field.date({ format: 'dd MMMM yyyy', locale: 'de-DE' }), '01 Mai 2024', term('01 Mai 2024')],
  dateNanos: [
    field.dateNanos(),
    '2024-01-01T00:00:00.123456789Z',
    (name) => ({ range: { [name]: { gt: '2024-01-01T00:00:00.123456788Z' } } }),
  ],
  integerRange: [field.integerRange(), { gte: 1, lt: 5 }, term(4)],
  longRange: [field.longRange(), { gte: 2n ** 60n }, term(2n ** 61n)],
  floatRange: [field.floatRange(), { gt: 0.5, lt: 1.5 }, term(1)],
  doubleRange: [field.doubleRange({ coerce: false }), { lte: 0.5 }, term(0.25)],
  dateRange: [
    field.dateRange({ format: 'yyyy-MM-dd' }),
    { gte: '2024-01-01', lte: '2024-02-01' },
    term('2024-01-15'),
  ],
  ipRange: [field.ipRange(), '10.0.0.0/8', term('10.1.2.3')],
  ip: [field.ip({ null_value: '2001:DB8:0:0:0:0:0:1' }), '192.0.2.7', term('192.0.2.0/24')],
  geoPoint: [
    field.geoPoint({ ignore_z_value: true, null_value: { lat: 1.5, lon: 2.5 } }),
    { lat: 45, lon: 5 },
    (name) => ({ geo_distance: { distance: '1km', [name]: [5, 45] } }),
  ],
  geoShape: [
    field.geoShape({ orientation: 'left' }),
    'POINT (5 45)',
    (name) => ({ geo_shape: { [name]: { shape: square } } }),
  ],
  flattened: [field.flattened({ depth_limit: 5 }), { a: { b: 'c' } }, (name) => term('c')(`${name}.a.b`)],
  vector: [field.vector({ dims: 2, similarity: 'cosine' }), [0.5, 1], exists],
  object: [
    field.object({ a: field.keyword() }, { enabled: true }),
    { a: 'b' },
    (name) => term('b')(`${name}.a`),
  ],
  nested: [
    field.nested({ a: field.keyword() }, { include_in_parent: false, dynamic: false }),
    [{ a: 'b' }],
    (name) => ({ nested: { path: name, query: term('b')(`${name}.a`) } }),
  ],
  alias: [field.alias({ path: 'other' }), undefined, term('here')],
  custom: [field.custom('rank_feature'), 8, (name) => ({ rank_feature: { field: name } })],
};
