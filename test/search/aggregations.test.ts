import { untyped } from 'tailrace';
import { expect, expectTypeOf, test } from 'vitest';
import { BIG, filledShop } from './shop.ts';

const { index } = await filledShop();

test('terms has typed keys and sub-aggregations', async () => {
  const { aggregations } = await index.search({
    aggs: { byStatus: { terms: { field: 'status' }, aggs: { sum: { sum: { field: 'total' } } } } },
  });
  const sums = aggregations.byStatus.buckets.map(({ key, doc_count, sum }) => ({
    key,
    doc_count,
    sum: sum.value,
  }));
  expect(sums).toEqual([
    { key: 'paid', doc_count: 2, sum: 40.5 },
    { key: 'sent', doc_count: 1, sum: 20 },
  ]);
  expectTypeOf(sums).toEqualTypeOf<{ key: 'paid' | 'sent'; doc_count: number; sum: number }[]>();
});

test('large keys stay exact, and large metrics stay numbers', async () => {
  const { aggregations } = await index.search({
    aggs: { serials: { terms: { field: 'serial' } }, most: { max: { field: 'serial' } } },
  });
  expect(aggregations.serials.buckets.map(({ key }) => key)).toEqual([BIG, BIG + 1n]);
  expect(aggregations.most.value).toBe(2 ** 60);
});

test('filter, filters and missing count what they match', async () => {
  const { aggregations } = await index.search({
    aggs: {
      paid: { filter: { term: { status: 'paid' } } },
      kinds: { filters: { filters: { sent: { term: { status: 'sent' } } }, other_bucket_key: 'rest' } },
      unplaced: { missing: { field: 'placed' } },
    },
  });
  const { paid, kinds, unplaced } = aggregations;
  expect([paid, kinds.buckets.sent, kinds.buckets.rest, unplaced].map((bucket) => bucket.doc_count)).toEqual([
    2, 1, 4, 2,
  ]);
});

test('ranges and histograms bucket numbers and dates', async () => {
  const { aggregations } = await index.search({
    aggs: {
      sizes: {
        range: {
          field: 'total',
          ranges: [
            { key: 'small', to: 15 },
            { key: 'large', from: 15 },
          ],
        },
      },
      late: { date_range: { field: 'placed', ranges: [{ key: 'late', from: '2024-02-15' }] } },
      steps: { histogram: { field: 'total', interval: 20 } },
      months: { date_histogram: { field: 'placed', calendar_interval: 'month', format: 'yyyy-MM' } },
    },
  });
  const { sizes, late, steps, months } = aggregations;
  const counted = [...sizes.buckets, ...late.buckets, ...steps.buckets].map(
    ({ key, doc_count }) => `${key}=${doc_count}`,
  );
  expect(counted).toEqual(['small=1', 'large=2', 'late=1', '0=1', '20=2']);
  expect(months.buckets.map((month) => `${month.key_as_string}=${month.doc_count}`)).toEqual([
    '2024-01=1',
    '2024-02=2',
  ]);
});

test('nested enters its objects, and reverse_nested leaves them', async () => {
  const { aggregations } = await index.search({
    aggs: {
      lines: {
        nested: { path: 'lines' },
        aggs: {
          least: { top_hits: { size: 1, sort: [{ 'lines.quantity': 'asc' }] } },
          skus: {
            terms: { field: 'lines.sku' },
            aggs: { orders: { reverse_nested: {}, aggs: { total: { sum: { field: 'total' } } } } },
          },
        },
      },
    },
  });
  const { skus, least } = aggregations.lines;
  expect(skus.buckets.map(({ key, orders }) => `${key}=${orders.total.value}`)).toEqual([
    'tea=30.5',
    'cup=10.5',
  ]);
  expect(least.hits.hits[0]?._source.sku).toBe('tea');
});

test('children and parent cross a relation', async () => {
  const { aggregations } = await index.search({
    query: { ids: { values: ['zoe', '3'] } },
    aggs: {
      orders: { children: { type: 'order' }, aggs: { spent: { sum: { field: 'total' } } } },
      customers: { parent: { type: 'order' }, aggs: { names: { terms: { field: 'name.raw' } } } },
    },
  });
  expect(aggregations.orders.spent.value).toBe(30.5);
  expect(aggregations.customers.names.buckets.map(({ key }) => key)).toEqual(['Max Green']);
});

test('top_hits returns the selected source', async () => {
  const { aggregations } = await index.search({
    aggs: { best: { top_hits: { size: 1, sort: [{ total: 'desc' }], _source: ['status'] } } },
  });
  const sources = aggregations.best.hits.hits.map((hit) => hit._source);
  expect(sources).toEqual([{ status: 'paid' }]);
  expectTypeOf(sources).toEqualTypeOf<{ status?: 'paid' | 'sent' | null }[]>();
});

test('the metrics measure a field', async () => {
  const total = { field: 'total' } as const;
  const { aggregations } = await index.search({
    query: { range: { total: { gte: 20 } } },
    aggs: {
      min: { min: total },
      max: { max: total },
      avg: { avg: total },
      count: { value_count: total },
      kinds: { cardinality: { field: 'relation' } },
      stats: { stats: total },
      spread: { extended_stats: total },
      ranks: { percentiles: { ...total, percents: [100] } },
    },
  });
  const { min, max, avg, count, kinds, stats, spread, ranks } = aggregations;
  expect([min, max, avg, count, kinds].map(({ value }) => value)).toEqual([20, 30, 25, 2, 1]);
  expect([stats.sum, spread.std_deviation, ranks.values['100.0']]).toEqual([50, 5, 30]);
});

test('an aggregation that the types do not know is passed on', async () => {
  const { aggregations } = await index.search({
    aggs: {
      spread: untyped({ median_absolute_deviation: { field: 'total' } }),
      sum: { sum: { field: 'total' } },
    },
  });
  expect(aggregations.spread).toEqual({ value: 9.5 });
  expectTypeOf(aggregations.spread).toBeUnknown();
  expectTypeOf(aggregations.sum.value).toBeNumber();
});

test('composite has typed keys, and goes on after the last', async () => {
  type Key = { status: 'paid' | 'sent' | null; month: string | null; serial: number | bigint };
  const pageAfter = async (after?: Key) => {
    const { aggregations } = await index.search({
      aggs: {
        all: {
          composite: {
            size: 1,
            after,
            sources: [
              { status: { terms: { field: 'status', missing_bucket: true } } },
              {
                month: {
                  date_histogram: {
                    field: 'placed',
                    calendar_interval: 'month',
                    format: 'yyyy-MM',
                    missing_bucket: true,
                  },
                },
              },
              { serial: { terms: { field: 'serial' } } },
            ],
          },
          aggs: { sum: { sum: { field: 'total' } } },
        },
      },
    });
    return aggregations.all;
  };
  const { buckets, after_key } = await pageAfter((await pageAfter()).after_key);
  expect(buckets.map(({ key, sum }) => [key, sum.value])).toEqual([
    [{ status: 'sent', month: '2024-02', serial: BIG + 1n }, 20],
  ]);
  expectTypeOf(after_key).toEqualTypeOf<Key | undefined>();
});

test('global ignores the query', async () => {
  const { aggregations } = await index.search({
    query: { term: { status: 'sent' } },
    aggs: { all: { global: {}, aggs: { sum: { sum: { field: 'total' } } } } },
  });
  expect([aggregations.all.doc_count, aggregations.all.sum.value]).toEqual([5, 60.5]);
  expectTypeOf(aggregations.all.sum.value).toEqualTypeOf<number>();
});
