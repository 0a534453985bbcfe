import { type EngineInfo, isBefore } from '../engine/info.ts';
import type { IndexDefinition } from './define-index.ts';
import { storedFields } from './embeddings.ts';
import { type AnyField, fieldsByPath, hasProperties } from './field.ts';
import { flatSettings } from './settings.ts';

const PRODUCTS = { opensearch: 'OpenSearch', elasticsearch: 'Elasticsearch' };

/** The first version that has each of the later types, and what serves before it. */
const LATER_TYPES: Record<string, Record<EngineInfo['product'] | 'instead', string>> = {
  constant_keyword: { opensearch: '2.14', elasticsearch: '7.7', instead: 'field.keyword()' },
  flattened: { opensearch: '2.7', elasticsearch: '7.3', instead: 'field.object({}, { dynamic: false })' },
  match_only_text: { opensearch: '2.12', elasticsearch: '7.14', instead: 'field.text()' },
  unsigned_long: { opensearch: '2.8', elasticsearch: '7.10', instead: 'field.keyword()' },
  version: { opensearch: '3.2', elasticsearch: '7.10', instead: 'field.keyword()' },
  wildcard: { opensearch: '2.15', elasticsearch: '7.9', instead: 'field.keyword()' },
};

/** The first versions that search nested vectors with a filter, and give each document once. */
const EMBEDDINGS_FROM = { opensearch: '2.12', elasticsearch: '8.15' };

/** What the engine would refuse in this index, each with its remedy. */
export function unsupported(index: IndexDefinition, engine: EngineInfo): string[] {
  const lacked = fieldsByPath(index.fields).flatMap(
    ([path, field]) => lackedBy(engine, field)?.replace(/^/, () => `"${path}" `) ?? [],
  );
  return [...lacked, ...pastLimits(index, engine.product)];
}

export function pastLimits(index: IndexDefinition, product: EngineInfo['product']): string[] {
  const fields = fieldsByPath(storedFields(index.fields));
  const problems: string[] = [];
  const settings = flatSettings(index.settings);
  function limit(name: string, byDefault: number, count: number, what: string): void {
    const key = `index.mapping.${name}.limit`;
    const most = Number(settings[key] ?? byDefault);
    if (count <= most) return;
    problems.push(
      `The mapping has ${count} ${what}, and the limit is ${most}. Declare fewer, or raise "${key}" in settings.`,
    );
  }
  const objects = fields.filter(([, field]) => hasProperties(field));
  const depth = Math.max(1, ...objects.map(([path]) => path.split('.').length + 1));
  // A join is mapped as one field (two on OpenSearch), and one more for each parent.
  const parents = Object.keys(index.relations ?? {}).length;
  const joinFields = parents && parents + (product === 'opensearch' ? 2 : 1);
  limit('total_fields', 1000, fields.length + joinFields, 'fields');
  limit('depth', 20, depth, 'levels');
  limit('nested_fields', 50, objects.filter(([, { type }]) => type === 'nested').length, 'nested fields');
  return problems;
}

function lackedBy(
  { product, version }: EngineInfo,
  { type, parameters, embedding }: AnyField,
): string | undefined {
  const engine = `${PRODUCTS[product]} ${version}`;
  const later = LATER_TYPES[type];
  if (later && isBefore(version, later[product])) {
    return `is of type ${type}, which ${engine} lacks. Upgrade to ${later[product]}, or use ${later.instead}.`;
  }
  if (embedding && isBefore(version, EMBEDDINGS_FROM[product])) {
    return `is an embedding, which ${engine} cannot search. Upgrade to ${EMBEDDINGS_FROM[product]}, or use field.text().`;
  }
  const dims = type === 'vector' ? Number(parameters.dims) : (embedding?.model.dims ?? 0);
  const mostDims = product === 'opensearch' ? 16_000 : isBefore(version, '8.11') ? 2_048 : 4_096;
  if (dims > mostDims) {
    return `has ${dims} dimensions, and ${engine} allows ${mostDims}. Use a shorter vector.`;
  }
  return undefined;
}
