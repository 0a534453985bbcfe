// Only compiled, by types.test.ts: `suggest` and `knn` were released as any JSON, and must go on taking these.
import { createClient, defineIndex, field, type IndexClient, type IndexDefinition } from 'tailrace';

type Json = Record<string, unknown>;

const fields = {
  title: field.text(),
  near: field.vector({ dims: 2 }),
  more: field.object({}, { dynamic: true }),
};
const index = createClient().index(defineIndex('loose', { fields }));

export async function genericInTheIndex<I extends IndexDefinition>(other: IndexClient<I>) {
  await other.search({
    suggest: { a: { text: 'a', term: { field: 'title' } } },
    knn: { field: 'near', k: 1 },
  });
}

export async function genericInTheRequest<Given extends Json>(given: Given) {
  await index.search({ suggest: given, knn: given });
}

export async function partlyKnown(name: string, value: unknown, json?: Json) {
  await index.search({ suggest: json, knn: json });
  await index.search({ suggest: JSON.parse(name), knn: JSON.parse(name) });
  await index.search({ suggest: {}, knn: {} });
  await index.search({ suggest: { a: value, [name]: { prefix: 'a', completion: { field: name } } } });
  await index.search({ suggest: { a: { text: value, term: { field: 'title', size: value } } } });
  await index.search({ suggest: json && { a: { text: 'a', term: { field: 'more.dynamic' } } } });
  await index.search({ knn: { field: name, query_vector: value, filter: value, other: 1 } });
}

export async function passedOn(request: Parameters<typeof index.search>[0]) {
  await index.search({ suggest: request?.suggest, knn: request?.knn });
}
