import { hash } from 'node:crypto';
import { isObject, type JsonObject } from '../json/object.ts';
import type { Embedder } from './embedder.ts';
import { membersOf } from './engine-json.ts';
import { type AnyField, createField, type Fields } from './field.ts';

// A field's chunks are the nested objects at `_embeddings.FIELD.MODEL`. With the model in the path, the engine
// itself refuses a write or a search that has another model's vectors.

export const EMBEDDINGS_FIELD = '_embeddings';

/** In characters. */
export interface Chunking {
  size: number;
  overlap: number;
}

/** What `field.embedding` declares. */
export interface Embedding {
  model: Embedder;
  previous: readonly Embedder[];
  chunking?: Chunking;
}

/** How one of the engine's indices holds the vectors of one field. Its mapping says all of this. */
export interface Layout {
  field: string;
  /** What `keyOf` gives for the model. */
  key: string;
  /** For messages: it may be cut short. */
  name: string;
  dims: number;
  chunking?: Chunking;
}

/** The engine's limit for a value in `meta`. */
const LONGEST_META = 50;

/** Stands for a model in field names. It is stored: keep it stable. */
export function keyOf({ name, dims }: Pick<Embedder, 'name' | 'dims'>): string {
  const readable = name.slice(0, LONGEST_META).replace(/[^a-z0-9]+/gi, '_');
  return `${readable}_${hash('sha256', `${dims} ${name}`).slice(0, 8)}`;
}

/** Whether `keyOf` could have given this. */
export function isKey(name: string): boolean {
  return /^\w+_[\da-f]{8}$/.test(name);
}

export function chunksPath({ field, key }: Pick<Layout, 'field' | 'key'>): string {
  return `${EMBEDDINGS_FIELD}.${field}.${key}`;
}

export function embeddingsIn(fields: Fields): [field: string, Embedding][] {
  return Object.entries(fields).flatMap(([name, { embedding }]) => (embedding ? [[name, embedding]] : []));
}

/** The declared model, current or previous, whose vectors these are. */
export function modelOf({ model, previous }: Embedding, key: string): Embedder | undefined {
  return [model, ...previous].find((one) => keyOf(one) === key);
}

/** Those of an index that follows these fields. */
export function declaredLayouts(fields: Fields): Layout[] {
  return embeddingsIn(fields).map(([field, { model, chunking }]) => ({
    field,
    key: keyOf(model),
    name: model.name.slice(0, LONGEST_META).toWellFormed(),
    dims: model.dims,
    chunking,
  }));
}

/** The declared fields, and those that hold their vectors. */
export function storedFields(fields: Fields): Fields {
  const layouts = declaredLayouts(fields);
  if (layouts.length === 0) return fields;
  const byField = layouts.map((one) => [
    one.field,
    createField('object', {}, { [one.key]: chunksField(one) }),
  ]);
  const holder = createField('object', { dynamic: 'strict' }, Object.fromEntries(byField));
  return { ...fields, [EMBEDDINGS_FIELD]: holder };
}

function chunksField({ name, dims, chunking }: Layout): AnyField {
  const meta = { model: name, ...(chunking && { size: `${chunking.size}`, overlap: `${chunking.overlap}` }) };
  return createField(
    'nested',
    {},
    {
      text: createField('text', { index: false, meta }),
      vector: createField('vector', { dims, similarity: 'cosine' }),
      checksum: createField('text', { index: false }),
    },
  );
}

/** From a mapping in the engine's JSON. None if its `_embeddings` is a user's own field. */
export function layoutsIn(mappings: JsonObject): Layout[] {
  const holder = membersOf(mappings, 'properties').get(EMBEDDINGS_FIELD) ?? {};
  return [...membersOf(holder, 'properties')].flatMap(([field, models]) =>
    [...membersOf(models, 'properties')].flatMap(([key, chunks]): Layout | [] => {
      const members = membersOf(chunks, 'properties');
      const [meta, vector] = [members.get('text')?.meta, members.get('vector')];
      if (!isObject(meta) || !meta.model || !vector) return [];
      const chunking = meta.size ? { size: Number(meta.size), overlap: Number(meta.overlap) } : undefined;
      return {
        field,
        key,
        name: String(meta.model),
        dims: Number(vector.dims ?? vector.dimension),
        chunking,
      };
    }),
  );
}

export function describeLayout({ name, dims, chunking }: Layout): string {
  const chunks = chunking ? `, chunks of ${chunking.size} with an overlap of ${chunking.overlap}` : '';
  return `${name}, ${dims} dimensions${chunks}`;
}
