import type { Engine } from '../../engine/engine.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import type { SchemaOf } from '../catalog.ts';
import { meaningSearches } from '../meaning/searches.ts';
import { withoutVectors } from '../without-vectors.ts';
import { advised, type Found } from './find.ts';

interface NearestOptions {
  definition: IndexDefinition;
  field: string;
  limit: number;
  signal?: AbortSignal;
}

/** The documents that are nearest in meaning to a text. All have some distance, so the total is those shown. */
export async function findNearest(
  engine: Engine,
  index: string,
  text: string,
  { definition, field, limit, signal }: NearestOptions,
): Promise<Found> {
  const { nearest } = meaningSearches<SchemaOf<IndexDefinition>, string>(
    withoutVectors(engine),
    index,
    definition.fields,
  );
  const { hits } = await advised(nearest(field, text, { size: limit }, { signal }), index);
  return {
    total: hits.hits.length,
    hits: hits.hits.map(({ _id, _source = {}, chunk }) => ({
      id: _id,
      source: _source,
      matches: [],
      chunk: { field, ...chunk },
    })),
  };
}
