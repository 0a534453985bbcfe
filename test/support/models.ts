import { hash } from 'node:crypto';
import { embedder } from 'tailrace';

/** Texts that share words get vectors that are near each other. Each name gives other vectors. */
export function vectorFor(name: string, dims: number, text: string) {
  const vector = new Array(dims).fill(0);
  for (const word of text
    .toLowerCase()
    .split(/[\s.,]+/)
    .filter(Boolean))
    vector[hash('sha256', `${name} ${word}`, 'buffer').readUInt16BE() % dims]++;
  return vector;
}

/** A model that records its calls. `model.before` may wait, throw, or answer in its place. */
export function countingModel(name = 'counting', options = {}) {
  const { dims = 16 } = options;
  const model = {
    calls: [] as string[][],
    before: (_texts: string[], _options): unknown => undefined,
    embedder: embedder({
      name,
      dims,
      ...options,
      async embed(texts, given) {
        const answer = await model.before(texts, given);
        model.calls.push(texts);
        return answer ?? texts.map((text) => vectorFor(name, dims, text));
      },
    }),
    /** The texts that it has embedded since this was last asked. */
    spent: () => model.calls.splice(0).flat().sort(),
  };
  return model;
}

/** The other local builds have no vectors. */
export const HAS_VECTORS = /^(opensearch-2|elasticsearch-8|)$/.test(process.env.TAILRACE_ENGINE ?? '');
