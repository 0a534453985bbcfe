import { diffEmbeddings } from '../../mapping/diff-embeddings.ts';
import { JOIN_FIELD } from '../../mapping/options.ts';
import { removedFields } from '../../mapping/source.ts';
import type { Cursor, Rebuild } from '../../store/control.ts';
import { nameOf } from '../context.ts';
import { readPage, startPass } from '../documents/pass.ts';
import { count, type Hit } from '../documents/search.ts';
import { removedRelations } from '../plan/copying.ts';
import type { Agreement } from '../proof/agreement.ts';
import type { Report } from './transitions.ts';

/** What each step of a rebuild is given. A step may be repeated, or run by two runners at once. */
export interface Step extends Agreement {
  rebuild: Rebuild;
  /** The indices that are copied. */
  sources: string[];
  /** The new index. */
  target: string;
  /** The paths of the fields that the copy takes out. */
  removed: string[];
  /** The new index holds other vectors, so the copy embeds the stored texts. */
  embeds: boolean;
  /** Matches the documents that are copied, if the plan has announced that some are not. */
  kept?: object;
}

export function stepOf(agreement: Agreement, rebuild: Rebuild): Step {
  const { context, control, indices } = agreement;
  const sources = rebuild.adopts ?? control.generations.map((one) => nameOf(context, one));
  const target = nameOf(context, rebuild.target);
  const [from, to] = [indices[sources[0] ?? ''], indices[target]];
  const embeds = !!from && !!to && diffEmbeddings(to.mappings, from.mappings).length > 0;
  const step = { ...agreement, rebuild, sources, target, embeds };
  // An adoption takes nothing out: what the definition has no place for blocks it.
  if (rebuild.adopts || rebuild.fromDatabase || !from || !to) return { ...step, removed: [] };
  const relations = removedRelations(from, to);
  const kept =
    relations.length > 0 ? { bool: { must_not: { terms: { [JOIN_FIELD]: relations } } } } : undefined;
  return { ...step, removed: removedFields(from.mappings, to.mappings), kept };
}

/** The report that begins a pass over these indices. */
export async function beginPass(
  { context }: Step,
  indices: readonly string[],
  filter?: object,
): Promise<Report> {
  const { engine } = context.cluster;
  const cursor = await startPass(engine, indices);
  return { update: { cursor, total: await count(engine, indices, filter) } };
}

export function afterPage({ rebuild }: Step, size: number, next: Cursor | undefined): Report {
  return next ? { update: { cursor: next, done: rebuild.done + size } } : { finished: true };
}

/** Progress is recorded by the page, and a slow model must not pass for a stalled rebuild. */
const PAGE_WITH_MODEL = 500;

/** Takes a pass one page further, unless `visit` says why the rebuild is blocked. */
export async function visitPage(
  step: Step,
  indices: readonly string[],
  visit: (hits: Hit[]) => Promise<string | undefined>,
  filter?: object,
): Promise<Report> {
  const { cursor } = step.rebuild;
  if (!cursor) return beginPass(step, indices, filter);
  const size = step.embeds ? PAGE_WITH_MODEL : undefined;
  const { hits, next } = await readPage(step.context.cluster.engine, indices, cursor, { filter, size });
  const blocked = await visit(hits);
  return blocked ? { update: { blocked } } : afterPage(step, hits.length, next);
}

/** A few of them, for a message. */
export function some(names: readonly string[]): string {
  return names.slice(0, 5).join(', ') + (names.length > 5 ? ` and ${names.length - 5} more` : '');
}
