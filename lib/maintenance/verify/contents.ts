import { isDeepStrictEqual } from 'node:util';
import { hidesVectors, identify, wholeSource } from '../../engine/info.ts';
import { isObject, type JsonObject } from '../../json/object.ts';
import { parseJson } from '../../json/parse.ts';
import { stringifyJson } from '../../json/stringify.ts';
import { EMBEDDINGS_FIELD, type Layout, layoutsIn } from '../../mapping/embeddings.ts';
import { fieldsByPath } from '../../mapping/field.ts';
import { pipelinesIn } from '../../mapping/settings.ts';
import { keepsWholeSource } from '../../mapping/source.ts';
import type { Target } from '../../store/control.ts';
import { nameOf } from '../context.ts';
import type { Agreement } from '../proof/agreement.ts';

/** How the contents of an index's documents are read and compared. */
export interface Contents {
  /** False if the engine changes documents on their way in, so that only it knows what they should hold. */
  comparable: boolean;
  /** What a search gives as `_source`. */
  source: object | true;
  /** The paths of the vectors that the engine gives back with fewer digits. */
  rounded: string[];
  /** By the index's name. Embeddings are checked apart from the rest, since they are large. */
  layouts: Record<string, Layout[] | undefined>;
}

/** Goes by the indices as they are, since a template or an operator may have given them a pipeline. */
export async function contentsOf(
  { context, control, indices }: Agreement,
  targets: readonly Target[] = control.generations,
): Promise<Contents> {
  const engine = await identify(context.cluster.engine);
  const comparable = targets.every((one) => {
    const { mappings = {}, settings = {} } = indices[nameOf(context, one)] ?? {};
    const isPiped = pipelinesIn(settings).length > 0;
    return keepsWholeSource(mappings) && !isPiped;
  });
  const vectors = fieldsByPath(context.index.fields).flatMap(([path, { type }]) =>
    type === 'vector' ? path : [],
  );
  const embedded = Object.entries(indices)
    .map(([name, actual]) => [name, layoutsIn(actual?.mappings ?? {})] as const)
    .filter(([, layouts]) => layouts.length > 0);
  const whole = wholeSource(engine);
  return {
    comparable,
    source: embedded.length > 0 ? { ...(whole !== true && whole), excludes: [EMBEDDINGS_FIELD] } : whole,
    rounded: hidesVectors(engine) ? vectors : [],
    layouts: Object.fromEntries(embedded),
  };
}

/** The names of the top-level fields in which a document differs from the JSON text that it should be. */
export function differingFields(
  { comparable, rounded }: Contents,
  wanted: string,
  found: JsonObject,
): string[] {
  if (!comparable || stringifyJson(found) === wanted) return [];
  const expected = parseJson(wanted) as JsonObject;
  return Object.keys({ ...expected, ...found }).filter(
    (name) => !isSame(expected[name], found[name], name, rounded),
  );
}

/** Above what a 32-bit float loses when it is normalised and scaled back. */
const TOLERANCE = 1e-5;

function isSame(a: unknown, b: unknown, path: string, rounded: readonly string[]): boolean {
  if (!rounded.some((one) => `${one}.`.startsWith(`${path}.`))) return isDeepStrictEqual(a, b);
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, at) => isSame(item, b[at], path, rounded));
  if (isObject(a) && isObject(b))
    return Object.keys({ ...a, ...b }).every((name) => isSame(a[name], b[name], `${path}.${name}`, rounded));
  if (typeof a === 'number' && typeof b === 'number') return Math.abs(a - b) <= TOLERANCE * Math.abs(a);
  // A vector that is null is not stored at all.
  return isDeepStrictEqual(a ?? null, b ?? null);
}
