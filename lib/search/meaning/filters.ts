import { isObject, type JsonObject } from '../../json/object.ts';

export interface Split {
  /** What can go inside the `knn` clause. At worst the engine then finds nothing, never the wrong documents. */
  inside: JsonObject[];
  /** Whether that is the whole filter. */
  isWhole: boolean;
}

/** Within the chunks' `nested`, a join would take a chunk for the document. */
export function withoutJoins(filter: readonly JsonObject[]): Split {
  const all = filter.flatMap(requiredBy);
  const inside = all.filter((clause) => !hasJoin(clause));
  return { inside, isWhole: inside.length === all.length };
}

/**
 * Inside a nested `knn`, OpenSearch applies a filter to the documents only if it requires a term or a range of
 * one of their fields. Any other it applies to the chunks, where `exists` matches none and `must_not` all.
 */
export function forOpenSearch(filter: readonly JsonObject[]): Split {
  const local = withoutJoins(filter);
  if (local.inside.some(isAnchor)) return local;
  // A chunk has its document's id.
  const inside = local.inside.filter((clause) => clause.ids);
  return { inside, isWhole: local.isWhole && inside.length === local.inside.length };
}

function clausesIn(value: unknown): JsonObject[] {
  return [value].flat().filter(isObject);
}

/** Clauses that together mean the same. */
function requiredBy(clause: JsonObject): JsonObject[] {
  const { bool } = clause;
  if (clause.match_all) return [];
  if (!isObject(bool) || bool.should || bool.minimum_should_match) return [clause];
  return [
    ...[...clausesIn(bool.must), ...clausesIn(bool.filter)].flatMap(requiredBy),
    ...clausesIn(bool.must_not).map((must_not) => ({ bool: { must_not } })),
  ];
}

function isAnchor({ term, terms, range, bool }: JsonObject): boolean {
  const byField = term ?? terms ?? range;
  if (isObject(byField)) return Object.keys(byField).every((name) => !name.startsWith('_'));
  if (!isObject(bool)) return false;
  const required = [...clausesIn(bool.must), ...clausesIn(bool.filter)];
  const options = clausesIn(bool.should);
  return required.length > 0 ? required.some(isAnchor) : options.length > 0 && options.every(isAnchor);
}

/** A `wrapper` may hide one. */
function hasJoin(part: unknown): boolean {
  if (!isObject(part) && !Array.isArray(part)) return false;
  return Object.entries(part).some(
    ([name, member]) => /^(nested|has_child|has_parent|wrapper)$/.test(name) || hasJoin(member),
  );
}
