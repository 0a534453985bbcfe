import { defineIndex, type Fields, field } from 'tailrace';
import { expect, test } from 'vitest';
import { diffIndex, inPlaceUpdate } from '../../lib/mapping/diff.ts';
import { importIndex } from '../../lib/mapping/import/import.ts';
import { renderIndex } from '../../lib/mapping/render.ts';
import { skipIfLacking, stage } from './stage.ts';

const { client, engine, actual } = await stage();
const isOpenSearch = engine.product === 'opensearch';
const plain = field.vector({ dims: 2 });
const near = field.vector({ dims: 2, similarity: 'cosine' });

test.for<[string, Fields]>([
  ['without', { plain }],
  ['both', { plain, near }],
  [
    'others',
    {
      dot: field.vector({ dims: 2, similarity: 'dot_product' }),
      l2: field.vector({ dims: 2, similarity: 'l2_norm' }),
    },
  ],
])('vectors are written, show no difference, and are imported: %s', async ([name, fields], context) => {
  const index = defineIndex(name, { fields });
  await client.indices.create(index).catch(skipIfLacking(context));
  const live = await actual(name);
  // Checked before the write, which would hang without it.
  if (live.settings['index.knn'] === 'true')
    for (const one of Object.values(live.mappings.properties as object))
      expect(one.method.engine).toBe('lucene');

  const document = Object.fromEntries(Object.keys(fields).map((one) => [one, [0.6, 0.8]]));
  await client.index(name).index('1', document, { refresh: true });
  expect((await client.index(name).search()).hits.hits[0]?._source).toEqual(document);
  expect(diffIndex(renderIndex(index, engine), live)).toEqual([]);

  const imported = importIndex(name, {
    types: new Map([['_doc', live.mappings]]),
    settings: live.settings,
    aliases: {},
  });
  expect(diffIndex(renderIndex(imported.index, engine), live)).toEqual([]);
  const similarity = isOpenSearch && fields.near ? 'l2_norm' : undefined;
  expect(imported.index.fields.plain?.parameters.similarity).toBe(similarity);
});

test('the knn query finds the nearest, and a vector without similarity is added in place', async (context) => {
  const points = defineIndex('points', { fields: { near, kind: field.keyword(), plain } });
  const { plain: _, ...before } = points.fields;
  await client.indices.create({ ...points, fields: before }).catch(skipIfLacking(context));
  const { mappings = {} } = inPlaceUpdate(renderIndex(points, engine), await actual('points'));
  await client.indices.putMapping(points, mappings);
  expect(diffIndex(renderIndex(points, engine), await actual('points'))).toEqual([]);

  const index = client.index(points);
  await index.bulk(
    [0, 1, 5].map((y) => ({
      index: { _id: y },
      document: { near: [1, y], plain: [0, 0], kind: y ? 'up' : 'flat' },
    })),
    { refresh: true },
  );
  context.skip(engine.version.startsWith('7.'), 'Elasticsearch 7 has no knn');
  const filter = { term: { kind: 'up' } };
  const loose: Record<string, unknown> = { field: 'near', query_vector: [1, 0], k: 1, filter };
  const widened = { field: 'near', query_vector: [1, 0], k: 1, filter };
  const searches = isOpenSearch
    ? [index.search({ query: { knn: { near: { vector: [1, 0], k: 1, filter } } } })]
    : [
        index.search({ query: { knn: { field: 'near', query_vector: [1, 0], k: 1, filter } } }),
        index.search({ knn: { field: 'near', query_vector: [1, 0], k: 1, num_candidates: 5, filter } }),
        index.search({ knn: [{ field: 'near', query_vector: [1, 0], k: 1, filter }] }),
        index.search({ knn: loose }),
        index.search({ knn: widened }),
      ];
  for (const { hits } of await Promise.all(searches)) expect(hits.hits.map(({ _id }) => _id)).toEqual(['1']);
});

test("an OpenSearch index whose vector has the engine's own method needs no rebuild, unless a similarity is wanted", () => {
  const rendered = (fields: Fields) =>
    renderIndex(defineIndex('a', { fields }), { ...engine, product: 'opensearch', version: '2.19.0' });
  const existing = rendered({ near });
  Object.assign(existing.mappings.properties as object, { plain: { type: 'knn_vector', dimension: 2 } });
  const actions = (fields: Fields, from = existing) =>
    diffIndex(rendered(fields), from).map(({ action }) => action);
  expect(actions({ near, plain })).toEqual([]);
  expect(actions({ near, plain: field.vector({ dims: 2, similarity: 'l2_norm' }) })).toEqual(['new index']);
  expect(actions({ near, plain }, rendered({ near, plain: near }))).toEqual(['new index']);
});
