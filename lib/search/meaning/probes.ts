import { embedQuery } from '../../embeddings/call.ts';
import { type Engine, path } from '../../engine/engine.ts';
import { TailraceError } from '../../errors.ts';
import type { JsonObject } from '../../json/object.ts';
import type { Embedder } from '../../mapping/embedder.ts';
import { chunksPath, EMBEDDINGS_FIELD, type Embedding, modelOf } from '../../mapping/embeddings.ts';

/** A text's vector in one model, and where that model's chunks are. */
export interface Probe {
  path: string;
  vector: number[];
  /** Some of the indices behind the name lack this path. */
  isPartial: boolean;
}

export interface Probes {
  product: 'opensearch' | 'elasticsearch';
  probes: Probe[];
}

export interface Sought {
  field: string;
  embedding: Embedding;
  text: string;
}

/**
 * Gives a function that embeds the text for each model that is behind the name at that moment. It asks
 * `_field_caps`, which the privilege to read allows. No model is called twice.
 */
export function prober(
  engine: Engine,
  index: string,
  { field, embedding, text }: Sought,
  signal?: AbortSignal,
): () => Promise<Probes> {
  const vectors = new Map<Embedder, number[] | undefined>();
  const prefix = chunksPath({ field, key: '' });

  function modelFor(key: string): Embedder {
    const model = modelOf(embedding, key);
    if (model) return model;
    throw new TailraceError(
      `${index} holds "${field}" as vectors of a model that its definition lacks (${key}). Declare that model, as the field's own or as \`previous\`.`,
    );
  }

  return async () => {
    if (text.trim() === '') return { product: 'opensearch', probes: [] };
    const { fields } = await engine.request<{ fields: Record<string, JsonObject> }>(
      'GET',
      path`/${index}/_field_caps`,
      { query: { fields: `${EMBEDDINGS_FIELD}.*.vector`, include_unmapped: true }, signal },
    );
    const held = Object.entries(fields)
      .filter(([name, types]) => name.startsWith(prefix) && (types.knn_vector || types.dense_vector))
      .map(([name, types]) => ({ key: name.slice(prefix.length, -'.vector'.length), types }))
      .map(({ key, types }) => ({ key, types, model: modelFor(key) }));
    const probes = held.map(async ({ key, types, model }) => {
      const vector = vectors.has(model) ? vectors.get(model) : await embedQuery(model, text, signal);
      vectors.set(model, vector);
      return vector ? { path: chunksPath({ field, key }), vector, isPartial: 'unmapped' in types } : [];
    });
    return {
      product: held[0]?.types.dense_vector ? 'elasticsearch' : 'opensearch',
      probes: (await Promise.all(probes)).flat(),
    };
  };
}
