import { defineIndex, field } from 'tailrace';
import { expect, expectTypeOf, test } from 'vitest';
import { stage } from '../mapping/stage.ts';

const { client } = await stage();
const songs = defineIndex('songs', {
  fields: { title: field.text(), hint: field.completion(), live: field.boolean(), code: field.keyword() },
});
await client.indices.create(songs);
const index = client.index(songs);
await index.bulk(
  ['yellow river', 'yellow submarine'].map((title, at) => ({
    index: { _id: at },
    document: { title, hint: title, live: at > 0, code: '1.5E10' },
  })),
  { refresh: true },
);

test('each suggester has the options of its kind', async () => {
  const { suggest } = await index.search({
    _source: ['live'],
    suggest: {
      text: 'yelow rivr',
      words: { term: { field: 'title', suggest_mode: 'always' } },
      whole: {
        phrase: { field: 'title', size: 1, max_errors: 2, highlight: { pre_tag: '[', post_tag: ']' } },
      },
      ahead: { prefix: 'yellow s', completion: { field: 'hint', skip_duplicates: true } },
    },
  });
  const words = suggest.words.flatMap(({ offset, options }) =>
    options.map(({ text, freq }) => ({ offset, text, freq })),
  );
  expect(words).toEqual([
    { offset: 0, text: 'yellow', freq: 2 },
    { offset: 6, text: 'river', freq: 1 },
  ]);
  expectTypeOf(words).toEqualTypeOf<{ offset: number; text: string; freq: number }[]>();

  const marked = suggest.whole[0]?.options[0]?.highlighted;
  expect(marked).toBe('[yellow river]');
  expectTypeOf(marked).toEqualTypeOf<string | undefined>();

  const ahead = suggest.ahead.flatMap(({ options }) => options.map(({ _id, _source }) => ({ _id, _source })));
  expect(ahead).toEqual([{ _id: '1', _source: { live: true } }]);
  expectTypeOf(ahead).toEqualTypeOf<{ _id: string; _source: { live: boolean } }[]>();
});

test('a loosely typed request is sent as it is', async () => {
  const loose: Record<string, unknown> = { words: { text: 'rivr', term: { field: 'title' } } };
  const widened = { words: { text: 'rivr', term: { field: 'title', sort: 'score', accuracy: 0.5 } } };
  const pages = [
    await index.search({ suggest: loose }),
    await index.search({ suggest: widened }),
    await index.search({ suggest: pick(widened, undefined) }),
    await index.search({ suggest: { words: { text: 'rivr', term: { field: 'title', accuracy: 0.5 } } } }),
    await client.index('songs').search({ suggest: { words: { text: 'rivr', term: { field: 'title' } } } }),
  ];
  const name: string = 'words';
  expect(pages.map((page) => page.suggest?.[name]?.[0]?.options[0]?.text)).toEqual(Array(5).fill('river'));
});

function pick<A, B>(one: A, _other: B): A | B {
  return one;
}

test('a composite key keeps a boolean, and text that looks like a number', async () => {
  const sources = [{ live: { terms: { field: 'live' } } }, { code: { terms: { field: 'code' } } }] as const;
  const { all } = (await index.search({ aggs: { all: { composite: { sources, size: 1 } } } })).aggregations;
  const key = { live: false, code: '1.5E10' };
  expect(all).toEqual({ after_key: key, buckets: [{ key, doc_count: 1 }] });
  expectTypeOf(all.after_key).toEqualTypeOf<{ live: boolean; code: string } | undefined>();
});
