import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../mapping/compile.ts';

const { write, compile } = await scratch();

const PREAMBLE = `import { createClient, defineIndex, field, transformer } from 'tailrace'; import * as z from 'zod'; import { shop } from ${JSON.stringify(join(ROOT, 'test/search/shop.ts'))}; const index = createClient().index(shop); import { first, storiesWith } from ${JSON.stringify(join(ROOT, 'test/search/stories.ts'))}; const stories = createClient().index(storiesWith(first.model));`;
const USE_RAW = "use its keyword sub-field 'name.raw'";
const IS_NESTED = "'lines.sku' is nested. Reach it through nested with path 'lines'";

/** One line of code each, and what the compiler must say about it. */
const MISTAKES: [code: string, message: string][] = [
  ["index.search({ query: { term: { name: 'Zoe Ray' } } })", USE_RAW],
  ["index.search({ query: { term: { name: { value: 'Zoe Ray' } } } })", USE_RAW],
  ["index.count({ query: { bool: { filter: [{ terms: { name: ['Zoe Ray'] } }] } } })", USE_RAW],
  ["index.search({ query: { bool: { must: { term: { title: 'Zoe Ray' } } } } })", USE_RAW],
  ["index.search({ query: { term: { notes: 'tea' } } })", 'give it a keyword sub-field'],
  ["index.search({ sort: [{ name: 'asc' }] })", USE_RAW],
  ["index.search({ sort: [{ name: { order: 'asc' } }] })", USE_RAW],
  ["index.search({ sort: ['name'] })", '"name"'],
  ["index.search({ aggs: { a: { terms: { field: 'name' } } } })", USE_RAW],
  [
    "index.search({ aggs: { a: { children: { type: 'order' }, aggs: { b: { cardinality: { field: 'name' } } } } } })",
    USE_RAW,
  ],
  ["index.search({ aggs: { a: { filter: { term: { name: 'Zoe' } } } } })", USE_RAW],
  ["index.search({ sort: [{ 'address.zip': 'asc' }] })", 'needs doc values'],
  ["index.search({ query: { term: { 'lines.sku': 'tea' } } })", IS_NESTED],
  ["index.search({ query: { match: { 'lines.sku': 'tea' } } })", IS_NESTED],
  ["index.search({ aggs: { a: { terms: { field: 'lines.sku' } } } })", IS_NESTED],
  ["index.search({ query: { exists: { field: 'lines' } } })", '"lines"'],
  ["index.search({ sort: [{ 'lines.sku': 'asc' }] })", "nested: { path: 'lines' }"],
  [
    "index.search({ query: { nested: { path: 'lines', query: { term: { status: 'paid' } } } } })",
    'is not inside the nested field',
  ],
  ["index.search({ query: { nested: { path: 'address', query: {} } } })", '"address"'],
  ["index.search({ aggs: { a: { sum: { field: 'status' } } } })", 'which is of type keyword'],
  ["index.search({ aggs: { a: { sum: { field: 'totl' } } } })", '"totl"'],
  ["index.search({ aggs: { a: { summ: { field: 'total' } } } })", "'summ' does not exist"],
  ["index.search({ aggs: { a: { terms: { field: 'status', sise: 3 } } } })", "'sise' does not exist"],
  [
    "(await index.search({ aggs: { a: { sum: { field: 'total' } } } })).aggregations.a.buckets",
    "'buckets' does not exist",
  ],
  ["(await index.search({ _source: ['name'] })).hits.hits[0]?._source.total", "'total' does not exist"],
  ["index.search({ _source: ['nmae'] })", '"nmae"'],
  [
    "createClient().index(defineIndex('a', { fields: { area: field.geoShape() } })).search({ _source: ['area', 'aera'] })",
    '"aera"',
  ],
  ["index.search({ query: { match: { nmae: 'zoe' } } })", "'nmae' does not exist"],
  ["index.search({ query: { term: { status: 'payed' } } })", '"payed"'],
  ["index.search({ query: { has_child: { type: 'customer', query: {} } } })", '"customer"'],
  ["stories.nearest('title', 'a')", '"meaning"'],
  ["index.nearest('name', 'a')", "'never'"],
  ["stories.hybrid({ query: {}, nearest: { field: 'title', text: 'a' } })", '"meaning"'],
  ["stories.nearest('meaning', 'a', { filter: { term: { title: 'a' } } })", 'is analysed text'],
  [
    "(await stories.hybrid({ query: {}, nearest: { field: 'meaning', text: 'a' } })).hits.hits[0]?.chunk.text",
    "possibly 'undefined'",
  ],
  ["index.search({ suggest: { a: { completion: { field: 'name' } } } })", 'which is of type text'],
  ["index.search({ suggest: { a: { term: { field: 'nmae' } } } })", "'nmae' is not a field"],
  ["index.search({ suggest: { a: { term: { field: 'name', size: true } } } })", "to type 'number"],
  ['index.search({ query: { knn: { total: { vector: [1], k: 1 } } } })', 'knn does not apply'],
  ["index.search({ query: { knn: { field: 'total', query_vector: [1] } } })", 'not assignable'],
  ["index.search({ knn: { field: 'total', query_vector: [1] } })", 'knn does not apply'],
  ["index.search({ query: { match_bool_prefix: { total: 'a' } } })", 'does not apply'],
  ["index.search({ query: { more_like_this: { like: 'a', fields: ['total'] } } })", '"total"'],
  [
    "index.search({ aggs: { a: { composite: { sources: [{ b: { terms: { field: 'name' } } }] } } } })",
    USE_RAW,
  ],
  ["index.index('1', { relation: 'customer', name: 7 })", "'number' is not assignable"],
  ["index.index('1', { relation: 'customer', nmae: 'Zoe' })", "'nmae' does not exist"],
  ["index.index('1', { relation: 'customer', address: { city: 'Paris' } })", "'zip' is missing"],
  ["index.update('1', { doc: { lines: [{ sku: 'tea' }] } })", "'quantity' is missing"],
  [
    "transformer('t', { index: shop, relation: 'customer', key: 'id', row: z.object({}), document: () => ({ name: 7 }) })",
    "'number' is not assignable",
  ],
  ["field.text({ analyser: 'english' })", "Did you mean to write 'analyzer'"],
  ['field.scaledFloat()', 'Expected 1 arguments'],
  ["defineIndex('a', { fields: {}, rollover: { maxAge: '1 week' } })", '"1 week"'],
];

const mistakes = await write('mistakes.ts', [PREAMBLE, ...MISTAKES.map(([code]) => `${code};`)].join('\n'));
const { errors } = await compile([mistakes, join(ROOT, 'test/search'), join(ROOT, 'test/mapping')]);

test.for(MISTAKES.map((mistake, at) => [...mistake, at + 2] as const))(
  '%s does not compile: %s',
  ([, message, line]) => {
    expect(errors.filter((error) => error.startsWith(`mistakes.ts(${line},`)).join('\n')).toContain(message);
  },
);

test('every request and document in the other tests compiles, with the types that they expect', () => {
  expect(errors.filter((error) => !/^mistakes\.ts\((?!1,)/.test(error))).toEqual([]);
});

test('an index of 300 fields costs the compiler a bounded amount of work', async () => {
  const kinds = [
    'text({ fields: { raw: field.keyword() } })',
    'keyword()',
    'long()',
    'date()',
    'nested({ a: field.keyword() }).array()',
  ];
  const fields = Array.from({ length: 300 }, (_, at) => `f${at}: field.${kinds[at % 5]}.optional()`);
  const wide = await write(
    'wide.ts',
    `import { createClient, defineIndex, field } from 'tailrace';
    const index = createClient().index(defineIndex('wide', { fields: { ${fields} } }));
    const page = await index.search({
      query: { bool: { must: [{ multi_match: { query: 'a', fields: ['f0^2'] } }, { range: { f297: { gt: 1 } } }],
        filter: { nested: { path: 'f299', query: { term: { 'f299.a': 'b' } } } } } },
      sort: [{ 'f295.raw': 'asc' }],
      _source: ['f1', 'f4.a'],
      aggs: { a: { terms: { field: 'f296' }, aggs: { b: { sum: { field: 'f2' } } } } },
    });
    export const sum: number | undefined = page.aggregations.a.buckets[0]?.b.value;
    await index.update('1', { doc: { f0: 'a' } });
    await index.search({ query: { term: { f290: 'a' } } });`,
  );
  const { errors, instantiations } = await compile([wide]);
  expect(errors).toEqual([expect.stringContaining("use its keyword sub-field 'f290.raw'")]);
  expect(instantiations).toBeLessThan(1_500_000);
});
