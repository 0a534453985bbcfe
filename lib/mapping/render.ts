import type { EngineInfo } from '../engine/info.ts';
import type { JsonObject } from '../json/object.ts';
import type { IndexDefinition } from './define-index.ts';
import { storedFields } from './embeddings.ts';
import { type AnyField, type Fields, fieldsByPath, hasProperties } from './field.ts';
import { DETECTION, JOIN_FIELD } from './options.ts';
import { flatSettings } from './settings.ts';

/** An index in the engine's own JSON. Settings are flat, under `index.*` keys. */
export interface Rendered {
  mappings: JsonObject;
  settings: JsonObject;
}

/** OpenSearch's names for the similarities of a vector. */
export const SPACE_TYPES: Record<string, string> = {
  cosine: 'cosinesimil',
  dot_product: 'innerproduct',
  l2_norm: 'l2',
};

export function renderIndex(index: IndexDefinition, engine: EngineInfo): Rendered {
  const needsKnn =
    engine.product === 'opensearch' &&
    fieldsByPath(storedFields(index.fields)).some(
      ([, { type, parameters }]) => type === 'vector' && parameters.similarity,
    );
  return {
    mappings: renderMappings(index, engine),
    settings: {
      // The engine must remember a delete for longer than any worker runs.
      'index.gc_deletes': '1h',
      ...(needsKnn && { 'index.knn': true }),
      ...flatSettings(index.settings),
    },
  };
}

/** Without an engine, types keep the names that the definition gives them. */
export function renderMappings(index: IndexDefinition, engine?: EngineInfo): JsonObject {
  const { dynamic, dynamicTemplates, fields, relations } = index;
  const detection = DETECTION.filter(({ option }) => index[option] !== undefined);
  return {
    dynamic,
    ...Object.fromEntries(detection.map(({ option, name }) => [name, index[option]])),
    ...(dynamicTemplates.length > 0 && { dynamic_templates: dynamicTemplates }),
    properties: {
      ...renderFields(storedFields(fields), engine),
      ...(relations && { [JOIN_FIELD]: { type: 'join', relations } }),
    },
  };
}

function renderFields(fields: Fields, engine?: EngineInfo): JsonObject {
  return Object.fromEntries(
    Object.entries(fields).map(([name, field]) => {
      const own = (engine && inDialect(field, engine)) ?? { type: field.type, ...field.parameters };
      const mapping = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
      if (Object.keys(field.children).length > 0) {
        mapping[hasProperties(field) ? 'properties' : 'fields'] = renderFields(field.children, engine);
      }
      return [name, mapping];
    }),
  );
}

function inDialect({ type, parameters }: AnyField, { product, version }: EngineInfo): JsonObject | undefined {
  if (type === 'flattened' && product === 'opensearch') return { type: 'flat_object' };
  if (type !== 'vector') return undefined;
  const { dims, similarity } = parameters;
  if (product === 'opensearch') {
    const method = similarity && { name: 'hnsw', engine: 'lucene', space_type: SPACE_TYPES[`${similarity}`] };
    return { type: 'knn_vector', dimension: dims, method };
  }
  // Elasticsearch 7 stores vectors, but cannot index them.
  return {
    type: 'dense_vector',
    dims,
    ...(!version.startsWith('7.') && { index: !!similarity, similarity }),
  };
}
