import { defineIndex, type Embedder, embedder, field } from 'tailrace';
import { chunkOf } from '../../lib/embeddings/vectors.ts';
import { keyOf } from '../../lib/mapping/embeddings.ts';

const TOPICS = [/dog|puppy/g, /ship|boat/g, /star|moon/g];

/** Counts the words of each topic. The last value keeps it from being zero, and numbered texts apart. */
const vectorOf = (text: string) => [
  ...TOPICS.map((topic) => text.match(topic)?.length ?? 0),
  0.5 + Number(/\d+/.exec(text) ?? 0) / 500,
];

/** What the models were asked, as `model purpose text`. */
export const calls: string[] = [];

function counting(name: string, vector: (text: string) => number[]) {
  const model = embedder({
    name,
    dims: 4,
    embed(texts, { purpose }) {
      calls.push(...texts.map((text) => `${name} ${purpose} ${text}`));
      return texts.map(vector);
    },
  });
  return { model, vector };
}

export const first = counting('first', vectorOf);
/** As long as the first, so that only the answers show which of the two was used. */
export const second = counting('second', (text) => vectorOf(text).reverse());

export function storiesWith(model: Embedder, previous?: Embedder) {
  return defineIndex('stories', {
    fields: {
      title: field.text(),
      meaning: field.embedding(model, { previous }).array(),
      genre: field.keyword().optional(),
      year: field.integer().optional(),
      prize: field.keyword().optional(),
      cast: field.nested({ name: field.keyword() }).array().optional(),
      hint: field.completion().optional(),
    },
    aliases: { 'rare-stories': { filter: { term: { genre: 'rare' } } } },
    // A refresh in the middle of a bulk would give other graphs, and these vectors are so alike that some miss.
    settings: { number_of_replicas: 0, refresh_interval: '-1' },
  });
}

/** The document as a worker would write it, with a chunk for each text. */
export function embedded<Story extends { meaning: string[] }>(
  story: Story,
  { model, vector } = first,
): Story {
  const key = keyOf(model);
  const chunks = story.meaning.map((text) => chunkOf(key, text, vector(text)));
  return { ...story, _embeddings: { meaning: { [key]: chunks } } };
}
