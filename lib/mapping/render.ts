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

/**
 * With `index.knn`, OpenSearch builds a graph for every vector. For one without a method it takes a native
 * library, and where that is absent the write hangs.
 */
export const LUCENE_METHOD = { name: 'hnsw', engine: 'lucene' };

interface Dialect extends EngineInfo {
  /** Whether the index has `index.knn`. */
  knn: boolean;
}

export function renderIndex(index: IndexDefinition, engine: EngineInfo): Rendered {
  return { mappings: renderMappings(index, engine), settings: renderSettings(index, engine) };
}

function renderSettings(index: IndexDefinition, engine: EngineInfo): JsonObject {
  const needsKnn =
    engine.product === 'opensearch' &&
    fieldsByPath(storedFields(index.fields)).some(
      ([, { type, parameters }]) => type === 'vector' && parameters.similarity,
    );
  return {
    // The engine must remember a delete for longer than any worker runs.
    'index.gc_deletes': '1h',
    ...(needsKnn && { 'index.knn': true }),
    ...flatSettings(index.settings),
  };
}

/** Without an engine, types keep the names that the definition gives them. */
export function renderMappings(index: IndexDefinition, engine?: EngineInfo): JsonObject {
  const { dynamic, dynamicTemplates, fields, relations } = index;
  const detection = DETECTION.filter(({ option }) => index[option] !== undefined);
  const dialect = engine && { ...engine, knn: String(renderSettings(index, engine)['index.knn']) === 'true' };
  return {
    dynamic,
    ...Object.fromEntries(detection.map(({ option, name }) => [name, index[option]])),
    ...(dynamicTemplates.length > 0 && { dynamic_templates: dynamicTemplates }),
    properties: {
      ...renderFields(storedFields(fields), dialect),
      ...(relations && { [JOIN_FIELD]: { type: 'join', relations } }),
    },
  };
}

function renderFields(fields: Fields, dialect?: Dialect): JsonObject {
  return Object.fromEntries(
    Object.entries(fields).map(([name, field]) => {
      const own = (dialect && inDialect(field, dialect)) ?? { type: field.type, ...field.parameters };
      const mapping = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
      if (Object.keys(field.children).length > 0) {
        mapping[hasProperties(field) ? 'properties' : 'fields'] = renderFields(field.children, dialect);
      }
      return [name, mapping];
    }),
  );
}

function inDialect(
  { type, parameters }: AnyField,
  { product, version, knn }: Dialect,
): JsonObject | undefined {
  if (type === 'flattened' && product === 'opensearch') return { type: 'flat_object' };
  if (type !== 'vector') return undefined;
  const { dims, similarity } = parameters;
  if (product === 'opensearch') {
    const space = similarity ? { space_type: SPACE_TYPES[`${similarity}`] } : undefined;
    const method = space || knn ? { ...LUCENE_METHOD, ...space } : undefined;
    return { type: 'knn_vector', dimension: dims, method };
  }
  // Elasticsearch 7 stores vectors, but cannot index them.
  return {
    type: 'dense_vector',
    dims,
    ...(!version.startsWith('7.') && { index: !!similarity, similarity }),
  };
}
