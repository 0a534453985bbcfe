import type { JsonObject } from '../../json/object.ts';
import { splitFilter } from './filters.ts';
import type { Probe } from './probes.ts';

export interface Wanted {
  filter: readonly JsonObject[];
  candidates: number;
  /** Asks for each hit's best chunk, as inner hits named by their path. */
  withChunks: boolean;
}

/** Both engines' limit for `k`. */
export const MOST_CANDIDATES = 10_000;
/** How many times more neighbours are fetched, where part of the filter is applied to them afterwards. */
const SURPLUS = 10;

/** The `knn` section, because in the `knn` query a filter on another nested field matches nothing. */
export function elasticsearchRequest(probes: readonly Probe[], wanted: Wanted): JsonObject {
  const { filter, candidates } = wanted;
  const knn = probes.map((probe) => ({
    field: `${probe.path}.vector`,
    query_vector: probe.vector,
    k: candidates,
    num_candidates: candidates,
    filter,
    inner_hits: innerHits(probe, wanted),
  }));
  // The section ignores a field that is not mapped. This clause matches nothing, but fails if the alias has moved.
  const guard = inChunks(probes, { ...wanted, filter: [], withChunks: false }, () => ({
    bool: { must_not: { match_all: {} } },
  }));
  return { ...guard, knn };
}

/** Through the graph. Finds too few if a selective filter cannot go inside the clause. */
export function approximateRequest(probes: readonly Probe[], wanted: Wanted): JsonObject {
  const { inside, isWhole } = splitFilter(wanted.filter);
  const k = Math.min(wanted.candidates * (isWhole ? 1 : SURPLUS), MOST_CANDIDATES);
  const filter = inside.length > 0 ? { bool: { filter: inside } } : undefined;
  return inChunks(probes, wanted, ({ path, vector }) => ({
    knn: { [`${path}.vector`]: { vector, k, filter } },
  }));
}

/** Compares each chunk of the documents that pass the filter. */
export function exactRequest(probes: readonly Probe[], wanted: Wanted): JsonObject {
  return inChunks(probes, wanted, ({ path, vector }) => {
    const params = { field: `${path}.vector`, query_value: vector, space_type: 'cosinesimil' };
    return {
      script_score: { query: { match_all: {} }, script: { lang: 'knn', source: 'knn_score', params } },
    };
  });
}

function inChunks(
  probes: readonly Probe[],
  wanted: Wanted,
  clause: (probe: Probe) => JsonObject,
): JsonObject {
  const should = probes.map((probe) => ({
    nested: {
      path: probe.path,
      query: clause(probe),
      score_mode: 'max',
      ignore_unmapped: probe.isPartial,
      inner_hits: innerHits(probe, wanted),
    },
  }));
  return { query: { bool: { should, minimum_should_match: 1, filter: wanted.filter } } };
}

function innerHits({ path, isPartial }: Probe, { withChunks }: Wanted): JsonObject | undefined {
  return withChunks
    ? { name: path, size: 1, _source: [`${path}.text`], ignore_unmapped: isPartial }
    : undefined;
}
