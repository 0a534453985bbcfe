import { keyOfId } from '../../config/ids.ts';
import { transformersOf } from '../../config/sync.ts';
import { type Draft, draftOf } from '../../embeddings/drafts.ts';
import { lengthOf } from '../../embeddings/provider.ts';
import { messageOf, Rejection } from '../../errors.ts';
import type { Row } from '../../events/change.ts';
import type { JsonObject } from '../../json/object.ts';
import { parseJson } from '../../json/parse.ts';
import { declaredLayouts, layoutsIn } from '../../mapping/embeddings.ts';
import { until } from '../../store/cluster.ts';
import { sameTransformer } from '../../store/debts.ts';
import { toDocument } from '../../sync/transform.ts';
import { earlierSignal } from '../../timeouts.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { type FoundCopy, sampleCopies } from '../documents/copies.ts';
import { count, refresh } from '../documents/search.ts';
import { rowPage } from '../rows/pages.ts';
import { type Readable, rowsById } from '../rows/readable.ts';
import type { Estimate, Plan } from './findings.ts';
import type { Survey } from './survey.ts';

const SAMPLE = { documents: 300, rows: 1_000 };
const PATIENCE_MS = 20_000;

/** What carrying out the plan, and the backfills that are then owed, would embed. It calls no model. */
export async function withCost(given: IndexContext, found: Survey, plan: Plan): Promise<Plan> {
  const loaded = transformersOf(given.sync, given.index).filter(
    (one): one is Readable =>
      !!one.from && plan.owed.some((debt) => debt.work === 'backfill' && sameTransformer(debt, one)),
  );
  const isCopied = plan.action === 'rebuild' || plan.action === 'adopt';
  const isFree = declaredLayouts(given.index.fields).length === 0 || (!isCopied && loaded.length === 0);
  if (isFree || plan.problems.length > 0) return plan;
  const { signal, clear } = earlierSignal(PATIENCE_MS);
  const context = { ...given, cluster: until(signal, given.cluster) };
  try {
    const names = plan.adopts ?? found.control?.generations.map((one) => nameOf(context, one)) ?? [];
    const { estimate, sampled } = await ofDocuments(
      context,
      found,
      plan.recovers ? [] : names,
      loaded,
      isCopied,
    );
    const unloaded = loaded.filter((one) => !sampled.some(({ id }) => keyOfId(one, id)));
    const embeds = [
      ...(sampled.length > 0 ? [estimate] : []),
      ...(await Promise.all(unloaded.map((one) => ofRows(context, one)))),
    ];
    return { ...plan, embeds };
  } catch (error) {
    return { ...plan, notes: [...plan.notes, `What it embeds could not be estimated. ${messageOf(error)}`] };
  } finally {
    clear();
  }
}

/** By a sample of the documents: the chunks that each would have, less those that it has. */
async function ofDocuments(
  context: IndexContext,
  { indices }: Survey,
  names: readonly string[],
  loaded: readonly Readable[],
  isCopied: boolean,
): Promise<{ estimate: Estimate; sampled: FoundCopy[] }> {
  const { cluster, index } = context;
  const layouts = declaredLayouts(index.fields);
  if (names.length > 0) await refresh(cluster.engine, names);
  const total = names.length > 0 ? await count(cluster.engine, names) : 0;
  const fields = layouts.map(({ field }) => field);
  const sampled = total > 0 ? await sampleCopies(cluster, index, SAMPLE.documents, fields) : [];

  const next = new Map(sampled.map(({ id, source = {} }) => [id, isCopied ? source : {}]));
  for (const transformer of loaded) {
    const keys = sampled.map(({ id }) => keyOfId(transformer, id)).filter((key) => key !== undefined);
    for (const [id, row] of await rowsById(transformer, keys, cluster.signal))
      next.set(id, documentOf(transformer, row));
  }
  const texts = sampled.flatMap(({ id, index: name, source = {} }) => {
    const held = new Set(namesOf(draftOf(index, layoutsIn(indices[name]?.mappings ?? {}), source)).keys());
    const wanted = namesOf(draftOf(index, layouts, next.get(id) ?? {}));
    return [...wanted].flatMap(([one, text]) => (held.has(one) ? [] : text));
  });
  const scale = total / Math.max(1, sampled.length);
  const [estimated, characters] = [Math.round(texts.length * scale), Math.round(lengthOf(texts) * scale)];
  return { estimate: { texts: estimated, characters, documents: total }, sampled };
}

/** By a table's first rows. No source tells how many more there are. */
async function ofRows({ cluster, index }: IndexContext, transformer: Readable): Promise<Estimate> {
  const layouts = declaredLayouts(index.fields);
  const { signal } = cluster;
  const { page, count: rows, last } = await rowPage(transformer, { limit: SAMPLE.rows, signal });
  const texts = page.flatMap(({ row }) => [
    ...namesOf(draftOf(index, layouts, documentOf(transformer, row))).values(),
  ]);
  const hasMore = !!last && (await rowPage(transformer, { after: last, limit: 1, signal })).count > 0;
  return { texts: texts.length, characters: lengthOf(texts), type: transformer.type, rows, hasMore };
}

function documentOf(transformer: Readable, row: Row | Rejection): JsonObject {
  try {
    const document = row instanceof Rejection ? undefined : toDocument(transformer, row, Date.now());
    return parseJson(document?.source ?? '{}') as JsonObject;
  } catch (error) {
    if (error instanceof Rejection) return {};
    throw error;
  }
}

/** Each text once, by its model and itself. */
function namesOf(draft: Draft): Map<string, string> {
  return new Map(draft.flatMap(({ layout, texts }) => texts.map((text) => [`${layout.key} ${text}`, text])));
}
