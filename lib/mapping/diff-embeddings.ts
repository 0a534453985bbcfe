import type { JsonObject } from '../json/object.ts';
import { canonical } from './canonical.ts';
import type { Difference } from './difference.ts';
import { describeLayout, EMBEDDINGS_FIELD, layoutsIn } from './embeddings.ts';

/** Each change needs a new index, so that all vectors in one index are of one model and one kind of chunk. */
export function diffEmbeddings(declared: JsonObject, actual: JsonObject): Difference[] {
  const [wanted, existing] = [layoutsIn(declared), layoutsIn(actual)];
  return [...new Set([...wanted, ...existing].map(({ field }) => field))].flatMap((name): Difference | [] => {
    const [from, to] = [existing, wanted].map((layouts) => layouts.find(({ field }) => field === name));
    if (from && to && from.key === to.key && canonical(from.chunking ?? 0) === canonical(to.chunking ?? 0))
      return [];
    return {
      path: `embeddings.${name}`,
      from: from && describeLayout(from),
      to: to && describeLayout(to),
      action: 'new index',
      why: to ? 'the texts are embedded into a new index' : 'vectors cannot be removed',
      // Workers from before the deploy write the text without a vector.
      ...(!from && { needsBackfill: true }),
    };
  });
}

/** The mapping without the fields that `diffEmbeddings` compares. */
export function withoutEmbeddings(mappings: JsonObject): JsonObject {
  if (layoutsIn(mappings).length === 0) return mappings;
  const { [EMBEDDINGS_FIELD]: _, ...properties } = mappings.properties as JsonObject;
  return { ...mappings, properties };
}
