export interface Scored {
  _id: string;
  _score: number;
}

/** Keeps the first few ranks from outweighing all the others. */
const RANK_CONSTANT = 60;

/** Reciprocal rank fusion. Ties go by id, since the engine's own order differs between a shard's copies. */
export function fuse(rankings: readonly (readonly Scored[])[]): Scored[] {
  const scores = new Map<string, number>();
  for (const ranking of rankings) {
    for (const [at, { _id }] of ranking.toSorted(bestFirst).entries())
      scores.set(_id, (scores.get(_id) ?? 0) + 1 / (RANK_CONSTANT + at + 1));
  }
  return [...scores].map(([_id, _score]) => ({ _id, _score })).sort(bestFirst);
}

function bestFirst(a: Scored, b: Scored): number {
  return b._score - a._score || (a._id < b._id ? -1 : 1);
}
