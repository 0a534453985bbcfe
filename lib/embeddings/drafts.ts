import { Rejection, TailraceError } from '../errors.ts';
import { isObject, type JsonObject } from '../json/object.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import type { Embedder } from '../mapping/embedder.ts';
import { describeLayout, EMBEDDINGS_FIELD, type Layout, modelOf } from '../mapping/embeddings.ts';
import { chunksOf } from './chunks.ts';

/** The texts of one field of one document, as one index holds them. */
export interface Part {
  layout: Layout;
  texts: string[];
}

/** What one document needs vectors for, in one index. */
export type Draft = readonly Part[];

/** Only for the fields that this definition embeds too: as with any new field, other code's documents are owed. */
export function draftOf(index: IndexDefinition, layouts: readonly Layout[], document: JsonObject): Draft {
  return layouts.flatMap((layout) => {
    if (!index.fields[layout.field]?.embedding) return [];
    const values = [document[layout.field]].flat(Number.POSITIVE_INFINITY);
    // The engine takes a number or a boolean as text.
    const texts = values.flatMap((one) =>
      typeof one === 'object' || one === undefined ? [] : chunksOf(String(one), layout.chunking),
    );
    return texts.length > 0 ? { layout, texts } : [];
  });
}

/** What a document holds as the chunks of this layout, unchecked. */
export function storedChunks(document: JsonObject, { field, key }: Layout): unknown[] {
  const member = (value: unknown, name: string): unknown =>
    isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
  return [member(member(document[EMBEDDINGS_FIELD], field), key) ?? []].flat();
}

export function modelFor(index: IndexDefinition, layout: Layout): Embedder | undefined {
  const embedding = index.fields[layout.field]?.embedding;
  return embedding && modelOf(embedding, layout.key);
}

export function unknownModel({ name }: IndexDefinition, layout: Layout): TailraceError {
  return new TailraceError(
    `An index of "${name}" holds "${layout.field}" as vectors of a model that this configuration lacks (${describeLayout(layout)}). Deploy the one that has it, as the field's model or as \`previous\`.`,
  );
}

/** The engine's default `index.mapping.nested_objects.limit`. */
const MOST_CHUNKS = 10_000;
/** About 45 MB of JSON, where the engine takes 100 in a request. */
const MOST_NUMBERS = 4_000_000;

/** Said before anything is paid for. */
export function tooLarge(draft: Draft): Rejection | undefined {
  const { texts, numbers } = sizeOf([draft]);
  if (texts <= MOST_CHUNKS && numbers <= MOST_NUMBERS) return undefined;
  return new Rejection(
    'The text makes more vectors than a document can hold. Raise `chunk.size`, or give the field less text.',
  );
}

function sizeOf(drafts: readonly Draft[]): { texts: number; numbers: number } {
  const size = { texts: 0, numbers: 0 };
  for (const { layout, texts } of drafts.flat()) {
    size.texts += texts.length;
    size.numbers += texts.length * layout.dims;
  }
  return size;
}

/** Bounds the memory that vectors take, and what a deadline can waste of what was paid. */
const GROUP = { texts: 1_000, numbers: 400_000 };

/** Runs of items whose vectors are made, written and forgotten together. */
export function* inGroups<Item>(
  items: Iterable<Item>,
  draftsOf: (item: Item) => readonly Draft[],
): Generator<Item[]> {
  let group: Item[] = [];
  let used = 0;
  for (const item of items) {
    const { texts, numbers } = sizeOf(draftsOf(item));
    const share = Math.max(texts / GROUP.texts, numbers / GROUP.numbers);
    if (group.length > 0 && used + share > 1) {
      yield group;
      [group, used] = [[], 0];
    }
    group.push(item);
    used += share;
  }
  if (group.length > 0) yield group;
}
