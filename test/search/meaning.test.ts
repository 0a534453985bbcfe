import { createClient, type DocumentOf, defineIndex, embedder, field, type QueryOf, untyped } from 'tailrace';
import { beforeEach, describe, expect, expectTypeOf, onTestFinished, test } from 'vitest';
import { unsupported } from '../../lib/mapping/support.ts';
import { fuse } from '../../lib/search/meaning/fusion.ts';
import { isLacking, stage } from '../mapping/stage.ts';
import { type Fault, startProxy } from '../support/proxy.ts';
import { calls, embedded, first, second, storiesWith } from './stories.ts';

const { client, engine, prefix } = await stage();
const stories = storiesWith(first.model);
const index = client.index(stories);
const lacking =
  unsupported(stories, engine).length > 0 ||
  (await client.indices.create(stories).then(
    () => false,
    (error) => isLacking(error) || Promise.reject(error),
  ));

const common = { genre: 'common', year: 2000, cast: [{ name: 'al' }] };
const rare = { genre: 'rare', year: 1950, prize: 'gold', cast: [{ name: 'cy' }, { name: 'bo' }] };
const STORIES = {
  kennel: { ...common, title: 'Kennel', meaning: Array.from({ length: 50 }, (_, at) => `dog ${at}`) },
  voyage: { ...common, title: 'Long voyage', meaning: ['a star', 'a ship', 'a moon'], hint: 'Long voyage' },
  // More than any search of the graph fetches below, and all nearer to a dog than the rare ones.
  ...Object.fromEntries(
    Array.from({ length: 130 }, (_, at) => [
      `f${at}`,
      { ...common, title: 'Filler', meaning: [`dog dog star ${at}`] },
    ]),
  ),
  r1: { ...rare, title: 'Rare one', meaning: ['star star star', 'dog ship ship'] },
  r2: { ...rare, title: 'Rare two', meaning: ['star star star', 'dog ship ship star star'] },
  r3: { ...rare, title: 'Rare three', meaning: ['star star star', 'ship ship'] },
};
const idsOf = (page: { hits: { hits: { _id: string }[] } }) => page.hits.hits.map((hit) => hit._id).join(' ');

if (!lacking) {
  const writes = Object.entries(STORIES).map(([_id, story]) => ({
    index: { _id },
    document: embedded(story),
  }));
  const silent = { index: { _id: 'silent' }, document: { title: 'Silent voyage', meaning: [] } };
  await index.bulk([...writes, silent], { refresh: true });
}
beforeEach(() => void calls.splice(0));

async function through(fault: Fault) {
  const proxy = await startProxy(process.env.TAILRACE_URL ?? '', fault);
  const proxied = createClient({ url: proxy.url, prefix });
  onTestFinished(() => proxied.close().then(proxy.close));
  return proxied;
}

describe.skipIf(lacking)('nearest', () => {
  test('finds a document that shares no word with the text, and tells which chunk matched', async () => {
    const { hits } = await index.nearest('meaning', 'boat', { size: 1 });
    expect(hits.hits).toEqual([
      {
        _index: `${prefix}stories`,
        _id: 'voyage',
        _score: expect.closeTo(1, 1),
        _source: STORIES.voyage,
        chunk: { text: 'a ship', index: 1 },
      },
    ]);
    expect([hits.total.value, calls]).toEqual([100, ['first query boat']]);
    expectTypeOf(hits.hits.map((hit) => hit._source)).toEqualTypeOf<DocumentOf<typeof stories>[]>();
    expectTypeOf(hits.hits.map((hit) => hit.chunk)).toEqualTypeOf<{ text: string; index: number }[]>();
  });

  test('gives a document with many near chunks once, and others beside it', async () => {
    const page = await index.nearest('meaning', 'puppy', { candidates: 3, _source: ['title'] });
    expect(page.hits.hits.map((hit) => hit._source.title)).toEqual(['Kennel', 'Filler', 'Filler']);
    expectTypeOf(page.hits.hits.map((hit) => hit._source)).toEqualTypeOf<{ title: string }[]>();
  });

  const named = (name: string) =>
    ({ nested: { path: 'cast', query: { term: { 'cast.name': name } } } }) as const;
  test.for<QueryOf<typeof stories>>([
    { term: { genre: 'rare' } },
    { range: { year: { lt: 1960 } } },
    { ids: { values: ['r1', 'r2', 'r3'] } },
    { exists: { field: 'prize' } },
    { prefix: { genre: 'ra' } },
    { term: { genre: { value: 'RARE', case_insensitive: true } } },
    { bool: { must_not: { term: { genre: 'common' } } } },
    { bool: { should: [{ ids: { values: ['r2', 'r3'] } }, { match_phrase: { title: 'rare one' } }] } },
    { bool: { filter: { range: { year: { gt: 0 } } }, must_not: { term: { genre: 'common' } } } },
    named('bo'),
    { bool: { must_not: named('al') } },
    { bool: { must: [{ range: { year: { gt: 0 } } }, named('bo')] } },
  ])('fills the page although few documents pass %j', async (filter) => {
    const { hits } = await index.nearest('meaning', 'puppy', { filter, candidates: 3 });
    expect(hits.hits.map(({ _id, chunk }) => `${_id} ${chunk.index}`)).toEqual(['r1 1', 'r2 1', 'r3 1']);
    expect(hits.hits[0]?._score).toBeCloseTo(0.74, 1);
  });

  test("fills the page through an alias's filter, and with a list of filters", async () => {
    const alias = client.index(stories, 'rare-stories');
    expect(idsOf(await alias.nearest('meaning', 'puppy', { candidates: 2 }))).toBe('r1 r2');
    const filter = [named('bo'), { match: { title: 'two three' } }];
    expect(idsOf(await index.nearest('meaning', 'puppy', { filter }))).toBe('r2 r3');
  });

  test('needs one search for a filter that requires a term, and for one that most documents pass', async () => {
    let searches = 0;
    const counted = await through(({ path }, pass) => {
      if (path.includes('_search')) searches++;
      return pass();
    });
    const not = { bool: { must_not: { match: { title: 'kennel' } } } };
    for (const filter of [[{ term: { genre: 'rare' } }, not], not])
      await counted.index(stories).nearest('meaning', 'puppy', { filter, candidates: 3 });
    expect(searches).toBe(2);
  });

  test('has pages that end with the candidates', async () => {
    const filter = { term: { genre: 'rare' } };
    const pages = [0, 1, 2, 5].map((from) =>
      index.nearest('meaning', 'puppy', { filter, from, candidates: 2 }),
    );
    expect((await Promise.all(pages)).map(idsOf)).toEqual(['r1 r2', 'r2', '', '']);
    await expect(index.nearest('meaning', 'dog', { from: 10_000 })).rejects.toThrow('from 1 to 10000');
    await expect(index.nearest('meaning', 'dog', { size: -1 })).rejects.toThrow('whole numbers');
  });

  test('finds nothing for a blank text, without calling the model, and refuses another field', async () => {
    expect([idsOf(await index.nearest('meaning', ' \n')), calls]).toEqual(['', []]);
    await expect(index.nearest(untyped('title'), 'dog')).rejects.toThrow('"title" is not an embedding');
  });
});

describe.skipIf(lacking)('hybrid', () => {
  const request = {
    query: { match: { title: 'voyage' } },
    nearest: { field: 'meaning', text: 'boat' },
    candidates: 3,
  } as const;

  test('adds up the reciprocal ranks, and has a chunk where the meaning found the hit', async () => {
    const { hits } = await index.hybrid({
      ...request,
      _source: ['title'],
      highlight: { fields: { title: {} } },
    });
    const found = Object.fromEntries(hits.hits.map(({ _id, ...hit }) => [_id, hit]));
    expect(hits.hits[0]).toMatchObject({ _id: 'voyage', chunk: { text: 'a ship', index: 1 } });
    expect([1 / 61 + 1 / 61, 1 / 61 + 1 / 62]).toContain(hits.max_score);
    expect(found.r1).toEqual({
      _index: `${prefix}stories`,
      _score: 1 / 63,
      _source: { title: 'Rare one' },
      chunk: { text: 'dog ship ship', index: 1 },
    });
    expect(found.silent).not.toHaveProperty('chunk');
    expect(found.silent?.highlight).toEqual({ title: ['Silent <em>voyage</em>'] });
    expect([hits.total.value, calls]).toEqual([4, ['first query boat']]);
  });

  test('breaks ties by id, in each ranking and in the fused one', () => {
    const scored = (...ids: string[]) => ids.map((_id) => ({ _id, _score: 1 }));
    expect(fuse([scored('d', 'b'), scored('c', 'a')]).map(({ _id }) => _id)).toEqual(['a', 'b', 'c', 'd']);
  });

  test('cuts each page from the same ranking', async () => {
    const all = { ...request, query: { match: { title: 'filler' } }, candidates: undefined };
    const pages = await Promise.all([0, 25, 50, 75].map((from) => index.hybrid({ ...all, from, size: 25 })));
    expect(pages.map(idsOf).join(' ')).toBe(idsOf(await index.hybrid({ ...all, size: 100 })));
  });

  test('filters both halves, and goes by the query alone for a blank text', async () => {
    const filter = { bool: { must_not: { match: { title: 'voyage' } } } };
    expect(idsOf(await index.hybrid({ ...request, filter }))).toBe('r3 r1 r2');
    const blank = await index.hybrid({ ...request, nearest: { field: 'meaning', text: '' } });
    expect(idsOf(blank).split(' ').sort()).toEqual(['silent', 'voyage']);
  });

  test('goes by the query alone if the model finds nothing in the text', async () => {
    const blind = client.index(storiesWith(embedder({ ...first.model, embed: () => [[0, 0, 0, 0]] })));
    expect(
      idsOf(await blind.hybrid(request))
        .split(' ')
        .sort(),
    ).toEqual(['silent', 'voyage']);
    expect(idsOf(await blind.nearest('meaning', '?'))).toBe('');
  });

  test('searches the words while the model is working', async () => {
    let searched = (): void => {};
    const words = new Promise<void>((resolve) => {
      searched = resolve;
    });
    const waiting = embedder({ ...first.model, embed: (texts) => words.then(() => texts.map(first.vector)) });
    const watched = await through(({ path }, pass) => {
      if (path.includes('_search')) searched();
      return pass();
    });
    expect(idsOf(await watched.index(storiesWith(waiting)).hybrid({ ...request, size: 1 }))).toBe('voyage');
  });
});

describe.skipIf(lacking)('the model', async () => {
  const next = storiesWith(second.model, first.model);
  const link = (name: string, alias: string) => ({ index: name, alias });
  if (!lacking) {
    await client.indices.create({ ...next, name: 'next', aliases: {} });
    await client.indices.create(defineIndex('plain', { fields: { title: field.text() } }));
    const writes = ['ship ship dog', 'moon'].map((text, at) => ({
      index: { _id: `n${at}` },
      document: embedded({ title: 'Next', meaning: [text] }, second),
    }));
    await client.index(next, 'next').bulk(writes, { refresh: true });
  }

  test('is that of the index reached, even if the alias moves during the call', async () => {
    await client.indices.updateAliases([{ add: link('stories', 'live') }]);
    let move: [from: string, to: string] | undefined;
    const moving = await through(async ({ path }, pass) => {
      const answer = await pass();
      const [from, to] = (path.includes('_field_caps') && move) || [];
      if (!from || !to) return answer;
      move = undefined;
      await client.indices.updateAliases([{ remove: link(from, 'live') }, { add: link(to, 'live') }]);
      return answer;
    });
    const live = moving.index(next, 'live');
    expect(idsOf(await live.nearest('meaning', 'boat', { size: 1 }))).toBe('voyage');
    move = ['stories', 'next'];
    expect(idsOf(await live.nearest('meaning', 'boat'))).toBe('n0 n1');
    move = ['next', 'stories'];
    const nearest = { field: 'meaning', text: 'boat' } as const;
    expect(idsOf(await live.hybrid({ query: { match_none: {} }, nearest, size: 1 }))).toBe('voyage');
    expect(calls.map((call) => call.split(' ')[0]).join(' ')).toBe('first first second second first');
  });

  test('is its own for each generation, and one without vectors has no hits', async () => {
    await client.indices.updateAliases(
      ['stories', 'next', 'plain'].map((name) => ({ add: link(name, 'all') })),
    );
    for (const candidates of [3, 100]) {
      const { hits } = await client.index(next, 'all').nearest('meaning', 'boat', { size: 3, candidates });
      expect(hits.hits.map(({ chunk }) => chunk.text)).toEqual([
        'a ship',
        'ship ship',
        expect.stringMatching(/dog/),
      ]);
      const cast = {
        nested: { path: 'cast', query: { term: { 'cast.name': 'bo' } }, ignore_unmapped: true },
      } as const;
      expect(
        idsOf(await client.index(next, 'all').nearest('meaning', 'puppy', { filter: cast, candidates })),
      ).toBe('r1 r2 r3');
      const filter = { ids: { values: ['n0', 'voyage'] } };
      const both = await client.index(next, 'all').nearest('meaning', 'boat', { filter, candidates });
      expect(both.hits.hits.map(({ chunk }) => chunk.text)).toEqual(['a ship', 'ship ship dog']);
    }
    calls.length = 0;
    expect([idsOf(await client.index(next, 'plain').nearest('meaning', 'boat')), calls]).toEqual(['', []]);
  });

  test('must be in the definition', async () => {
    await expect(client.index(stories, 'next').nearest('meaning', 'boat')).rejects.toThrow(
      /second_.*`previous`/,
    );
  });
});

describe.skipIf(lacking)('no read returns the vectors', () => {
  const query = { ids: { values: ['voyage', 'r1'] } };

  test.for([undefined, true, [], ['*'], '*', { excludes: ['title'] }, { includes: ['_embeddings', 'year'] }])(
    'with _source filter %#, nor are they sent',
    async (given) => {
      const answers: string[] = [];
      const watched = await through(async (_, pass) => {
        const answer = await pass();
        answers.push(answer.body);
        return answer;
      });
      const reader = watched.index(stories);
      const _source = untyped(given);
      const top_hits = { top_hits: { _source } };
      await reader.search({
        query,
        _source,
        aggs: { top_hits, genres: { terms: { field: 'genre' }, aggs: { top_hits } } },
        collapse: { field: 'genre', inner_hits: { name: 'same', _source } },
        suggest: { hints: { prefix: 'lo', completion: { field: 'hint' } } },
      });
      for await (const hit of reader.scan({ query, _source, size: 1 })) expect(hit._id).toBeDefined();
      expect(answers.join()).toContain('1950');
      expect(answers.join()).not.toContain('_embeddings');
    },
  );

  test('by id, in highlights, or in hits that the client does not know of', async () => {
    expect((await index.get('voyage'))?._source).toEqual(STORIES.voyage);
    expect(await index.mget(['r1'])).toEqual({ docs: [expect.objectContaining({ _source: STORIES.r1 })] });
    expect(await index.exists('r1')).toBe(true);
    expect((await index.search({ query, _source: false })).hits.hits[0]).not.toHaveProperty('_source');
    const page = await index.search({
      query,
      highlight: { fields: { '*': { no_match_size: 10 } } },
      aggs: { all: untyped({ filter: query, aggregations: { top: { top_hits: {} } } }) },
    });
    expect(JSON.stringify(page)).not.toContain('_embeddings');
  });

  test('without a definition', async () => {
    const bare = client.index('stories');
    const highlight = { fields: { '*': { no_match_size: 10 } } };
    const answers = [await bare.search({ query, highlight }), await bare.get('r1'), await bare.mget(['r1'])];
    for await (const hit of bare.scan({ query, size: 1 }))
      expect(hit._source).not.toHaveProperty('_embeddings');
    for (const answer of answers.map((one) => JSON.stringify(one))) {
      expect(answer).toContain('Rare one');
      expect(answer).not.toContain('_embeddings');
    }
  });

  test('but a field of that name is returned where there is no embedding', async () => {
    const fields = { _embeddings: field.object({ title: field.object({ small: field.float().array() }) }) };
    const own = defineIndex('own', { fields });
    const document = { _embeddings: { title: { small: [1, 2] } } };
    await client.indices.create(own);
    await client.index(own).index('1', document, { refresh: true });
    for (const page of [await client.index(own).search(), await client.index('own').search()])
      expect(page.hits.hits[0]?._source).toEqual(document);
  });
});
