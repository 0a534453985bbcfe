import {
  defineIndex,
  defineSync,
  embedder,
  field,
  type IndexDefinition,
  type Sync,
  transformer,
} from 'tailrace';
import * as z from 'zod';
import { seeded } from '../data/random.ts';

const STARTS = 2 ** 17;
const random = seeded(1);
/** With as many digits as Tailrace stores, so that the baseline sends as many bytes. */
const NUMBERS = Array.from({ length: STARTS + 1536 }, () => Math.round((random() - 0.5) * 1e6) / 1e7);

/** A model that costs nothing: the text decides where its vector starts in a list of numbers. */
export function freeVector(text: string, dims: number): number[] {
  let start = 0;
  for (let at = 0; at < Math.min(text.length, 40); at++) start = (start * 31 + text.charCodeAt(at)) % STARTS;
  return NUMBERS.slice(start, start + dims);
}

export function articles(dims: number): { index: IndexDefinition; sync: Sync } {
  const model = embedder({
    name: 'free',
    dims,
    embed: (texts) => texts.map((text) => freeVector(text, dims)),
  });
  const index = defineIndex('articles', {
    fields: { price: field.integer(), body: field.embedding(model, { chunk: { size: 800, overlap: 100 } }) },
  });
  const row = z.object({ price: z.number(), body: z.string() });
  const transformers = [transformer('articles', { index, key: 'id', row, document: (article) => article })];
  return { index, sync: defineSync({ transformers }) };
}
