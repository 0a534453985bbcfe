import { Rejection, type TailraceError } from '../errors.ts';
import type { JsonObject } from '../json/object.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import type { Embedder } from '../mapping/embedder.ts';
import { EMBEDDINGS_FIELD, type Layout } from '../mapping/embeddings.ts';
import { type Draft, modelFor, storedChunks, tooLarge, unknownModel } from './drafts.ts';
import { type Errand, embedAll } from './provider.ts';
import { type Chunk, chunkOf, isIntact } from './vectors.ts';

/** The vectors of one group of documents: those that they have already, and then the rest. */
export interface Stock {
  /** Takes the vectors that a stored document has in these layouts. */
  takeFrom(document: JsonObject, layouts: readonly Layout[]): void;
  /** Whether `sourceOf` can answer without a call. */
  covers(draft: Draft): boolean;
  /** Embeds what these still lack, each text once. It never throws. */
  fill(drafts: readonly Draft[]): Promise<void>;
  /** The JSON text of a document with its vectors added, or why that cannot be made. */
  sourceOf(source: string, draft: Draft): string | TailraceError;
}

interface Item {
  /** A `Chunk`. */
  json: string;
  /** It was paid for, and has not been written yet. */
  isNew?: boolean;
}

/** `join` would copy all the vectors once more, and at two bytes a digit beside a text that is not Latin-1. */
function listOf(items: readonly string[]): string {
  return items.reduce((list, item) => `${list},${item}`);
}

export function createStock(index: IndexDefinition, errand: Errand): Stock {
  const shelves = new Map<string, Map<string, Item | TailraceError>>();
  function shelfOf(key: string): Map<string, Item | TailraceError> {
    const shelf = shelves.get(key) ?? new Map();
    shelves.set(key, shelf);
    return shelf;
  }
  const itemOf = ({ text, vector, checksum }: Chunk, isNew?: boolean): Item => ({
    json: `{"text":${JSON.stringify(text)},"vector":${JSON.stringify(vector)},"checksum":"${checksum}"}`,
    isNew,
  });

  async function embed(key: string, model: Embedder, texts: readonly string[]): Promise<void> {
    const answers = await embedAll(model, texts, errand);
    texts.forEach((text, at) => {
      const answer = answers[at] as number[] | TailraceError;
      shelfOf(key).set(text, Array.isArray(answer) ? itemOf(chunkOf(key, text, answer), true) : answer);
    });
  }

  return {
    takeFrom(document, layouts) {
      for (const layout of layouts) {
        const shelf = shelfOf(layout.key);
        for (const chunk of storedChunks(document, layout))
          if (!shelf.has((chunk as Chunk | null)?.text ?? '') && isIntact(layout.key, chunk))
            shelf.set(chunk.text, itemOf(chunk));
      }
    },

    covers: (draft) =>
      draft.every(({ layout, texts }) => texts.every((text) => shelfOf(layout.key).has(text))),

    async fill(drafts) {
      const wanted = new Map<string, { model: Embedder; texts: Set<string> }>();
      for (const { layout, texts } of drafts.filter((draft) => !tooLarge(draft)).flat()) {
        const [shelf, model] = [shelfOf(layout.key), modelFor(index, layout)];
        for (const text of texts.filter((one) => !shelf.has(one))) {
          if (!model) shelf.set(text, unknownModel(index, layout));
          else if (!wanted.get(layout.key)?.texts.add(text))
            wanted.set(layout.key, { model, texts: new Set([text]) });
        }
      }
      await Promise.all([...wanted].map(([key, { model, texts }]) => embed(key, model, [...texts])));
    },

    sourceOf(source, draft) {
      if (draft.length === 0) return source;
      const found = draft.map(({ layout, texts }) => texts.map((text) => shelfOf(layout.key).get(text)));
      const errors = found.flat().filter((one) => one instanceof Error);
      const error = tooLarge(draft) ?? errors.find((one) => one instanceof Rejection) ?? errors[0];
      if (error) return error;

      const items = found as Item[][];
      let reused = 0;
      for (const item of items.flat()) {
        if (!item.isNew) reused++;
        item.isNew = false;
      }
      if (reused > 0) errand.meter?.({ embedded: 0, characters: 0, reused });
      const members = draft.map(
        ({ layout: { field, key } }, at) =>
          `${JSON.stringify(field)}:{"${key}":[${listOf((items[at] ?? []).map(({ json }) => json))}]}`,
      );
      // A document that has a text has a member to follow.
      return `${source.trimEnd().slice(0, -1)},"${EMBEDDINGS_FIELD}":{${listOf(members)}}}`;
    },
  };
}
