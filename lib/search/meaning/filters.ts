import { isObject, type JsonObject } from '../../json/object.ts';

// Inside a nested `knn`, OpenSearch applies a filter to the documents only if it requires a term or a range of
// one of their fields. Any other it applies to the chunks, where `exists` matches none and `must_not` all.

export interface Split {
  /** What can go inside the `knn` clause. At worst the engine then finds nothing, never the wrong documents. */
  inside: JsonObject[];
  /** Whether that is the whole filter. */
  isWhole: boolean;
}

export function splitFilter(filter: readonly JsonObject[]): Split {
  const all = filter.flatMap(requiredBy);
  const local = all.filter((clause) => !leavesDocument(clause));
  // A chunk has its document's id.
  const inside = local.some(isAnchor) ? local : local.filter((clause) => clause.ids);
  return { inside, isWhole: inside.length === all.length };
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

/** Within the chunks' `nested`, a join would take a chunk for the document. A `wrapper` may hide one. */
function leavesDocument(part: unknown): boolean {
  if (!isObject(part) && !Array.isArray(part)) return false;
  return Object.entries(part).some(
    ([name, member]) => /^(nested|has_child|has_parent|wrapper)$/.test(name) || leavesDocument(member),
  );
}
