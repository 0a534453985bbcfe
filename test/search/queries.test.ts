import { type QueryOf, untyped } from 'tailrace';
import { expect, expectTypeOf, test } from 'vitest';
import { BIG, filledShop, type shop } from './shop.ts';

const { client, index } = await filledShop();
const paid = { term: { status: 'paid' } } as const;
const idsOf = (page: { hits: { hits: { _id: string }[] } }) => page.hits.hits.map((hit) => hit._id).join(' ');

test.for<[QueryOf<typeof shop>, string]>([
  [{ match_all: {} }, '1 2 3 max zoe'],
  [{ match_none: {} }, ''],
  [{ match: { name: 'zoe green' } }, 'max zoe'],
  [{ match: { title: { query: 'zoe ray', operator: 'and' } } }, 'zoe'],
  [{ multi_match: { query: 'green', fields: ['name^2', 'notes'] } }, 'max zoe'],
  [{ match_phrase: { notes: 'green tea' } }, 'zoe'],
  [{ match_phrase: { notes: 'tea green' } }, ''],
  [{ match_phrase_prefix: { notes: 'green t' } }, 'zoe'],
  [{ match_bool_prefix: { notes: { query: 'tea gr', operator: 'and' } } }, 'zoe'],
  [{ more_like_this: { fields: ['notes'], like: 'black tea', min_term_freq: 1, min_doc_freq: 1 } }, 'zoe'],
  [
    {
      more_like_this: {
        like: [{ doc: { name: 'Max' } }, { _id: 'none' }],
        fields: ['name'],
        min_term_freq: 1,
        min_doc_freq: 1,
      },
    },
    'max',
  ],
  [{ term: { 'name.raw': 'Zoe Ray' } }, 'zoe'],
  [{ term: { serial: BIG } }, '1'],
  [{ term: { relation: 'customer' } }, 'max zoe'],
  [{ terms: { total: [20, '10.5'], boost: 2 } }, '1 2'],
  [{ range: { placed: { gte: new Date('2024-02-01'), lt: '2024-02-15' } } }, '2'],
  [{ exists: { field: 'address' } }, 'zoe'],
  [{ prefix: { 'address.city': 'Par' } }, 'zoe'],
  [{ wildcard: { 'name.raw': { value: 'm*n', case_insensitive: true } } }, 'max'],
  [{ regexp: { status: 's.n.' } }, '2'],
  [{ fuzzy: { name: { value: 'gren', fuzziness: 1 } } }, 'max'],
  [{ ids: { values: ['2', 'max'] } }, '2 max'],
  [{ query_string: { query: 'status:paid AND total:>20' } }, '3'],
  [{ simple_query_string: { query: 'green +tea', fields: ['notes'] } }, 'zoe'],
  [{ bool: { filter: [paid], must_not: { range: { total: { gt: 20 } } } } }, '1'],
  [{ constant_score: { filter: paid } }, '1 3'],
  [{ dis_max: { queries: [paid, { match: { name: 'max' } }] } }, '1 3 max'],
  [
    {
      nested: {
        path: 'lines',
        query: { bool: { filter: [{ term: { 'lines.sku': 'tea' } }, { term: { 'lines.quantity': 6 } }] } },
      },
    },
    '2',
  ],
  [{ has_child: { type: 'order', query: { term: { status: 'sent' } } } }, 'zoe'],
  [{ has_parent: { parent_type: 'customer', query: { match: { name: 'max' } } } }, '3'],
  [{ parent_id: { type: 'order', id: 'zoe' } }, '1 2'],
  [{ geo_distance: { distance: '20km', home: '48.8,2.3' } }, 'zoe'],
  [{ geo_bounding_box: { home: { top_left: [10, 55], bottom_right: [15, 50] } } }, 'max'],
  [
    {
      geo_polygon: {
        home: {
          points: [
            [0, 40],
            [5, 40],
            [2, 55],
          ],
        },
      },
    },
    'zoe',
  ],
  [
    {
      geo_shape: {
        home: {
          shape: {
            type: 'envelope',
            coordinates: [
              [10, 55],
              [15, 50],
            ],
          },
        },
      },
    },
    'max',
  ],
  [{ bool: { filter: [untyped({ span_term: { notes: 'tea' } })] } }, 'zoe'],
])('%o finds "%s"', async ([query, ids]) => {
  expect(
    idsOf(await index.search({ query }))
      .split(' ')
      .sort()
      .join(' '),
  ).toBe(ids);
});

test('function_score decides the scores', async () => {
  const { hits } = await index.search({
    query: {
      function_score: {
        query: paid,
        functions: [
          { field_value_factor: { field: 'total' } },
          { filter: { ids: { values: ['1'] } }, weight: 4 },
        ],
        boost_mode: 'replace',
      },
    },
  });
  expect(hits.hits.map((hit) => hit._score)).toEqual([42, 30]);
});

test('hits are sorted by a field, a nested field or a distance', async () => {
  const query = { exists: { field: 'serial' } } as const;
  expect(idsOf(await index.search({ query, sort: [{ total: 'desc' }, '_score'] }))).toBe('2 1');
  const nested = { order: 'desc', mode: 'sum', nested: { path: 'lines' } } as const;
  expect(idsOf(await index.search({ query, sort: [{ 'lines.quantity': nested }] }))).toBe('1 2');
  expect(idsOf(await index.search({ size: 2, sort: [{ _geo_distance: { home: [13, 52] } }] }))).toBe(
    'max zoe',
  );
});

test('pages follow by offset, or after sort values that keep every digit', async () => {
  expect(idsOf(await index.search({ sort: ['total'], from: 1, size: 2 }))).toBe('2 3');
  const [first] = (await index.search({ sort: ['serial'], size: 1 })).hits.hits;
  expect([first?._source.serial, first?.sort]).toEqual([BIG, [BIG]]);
  expect(idsOf(await index.search({ sort: ['serial'], size: 1, search_after: first?.sort }))).toBe('2');
});

test('matches are highlighted', async () => {
  const { hits } = await index.search({
    query: { match: { notes: 'tea' } },
    highlight: { fields: { notes: {} } },
  });
  expect(hits.hits[0]?.highlight).toEqual({ notes: ['likes green <em>tea</em>'] });
});

test('_source selects members, in the answer and in its type', async () => {
  const query = { ids: { values: ['zoe'] } };
  const some = (await index.search({ query, _source: ['name', 'address.city'] })).hits.hits[0]?._source;
  expect(some).toEqual({ name: 'Zoe Ray', address: { city: 'Paris' } });
  expectTypeOf(some).toEqualTypeOf<{ name?: string | null; address?: { city: string } | null } | undefined>();

  const filter = { includes: ['address'], excludes: ['address.city'] } as const;
  const rest = (await index.search({ query, _source: filter })).hits.hits[0]?._source;
  expect(rest).toEqual({ address: { zip: '75001' } });
  expectTypeOf(rest).toEqualTypeOf<{ address?: { zip: string } | null } | undefined>();

  const [bare] = (await index.search({ query, _source: false })).hits.hits;
  expect(bare).not.toHaveProperty('_source');
  expectTypeOf(bare?._source).toEqualTypeOf<undefined>();
});

test('a query string searches and counts, alone or beside a query', async () => {
  expect(idsOf(await index.search({ q: 'name:zoe' }))).toBe('zoe');
  expect(await index.count({ q: 'total:>15' })).toBe(2);
  expect(await index.count({ q: 'total:>15', query: paid })).toBe(1);
  expect(await index.count()).toBe(5);
});

test('an index without a definition takes any field', async () => {
  const { hits, aggregations } = await client.index('sh*').search({
    query: {
      bool: {
        filter: [
          { terms: { status: ['sent'] } },
          { nested: { path: 'lines', query: { term: { 'lines.sku': 'tea' } } } },
        ],
      },
    },
    sort: [{ total: 'asc' }],
    aggs: { all: { sum: { field: 'total' } } },
  });
  expect([hits.hits[0]?._source.status, aggregations.all.value]).toEqual(['sent', 20]);
});
