import { hash } from 'node:crypto';
import type { Document } from '../transform.ts';
import type { WriteContext } from './context.ts';

/** 132 bits. */
const LENGTH = 22;

/**
 * Equal only if writing the document to this generation again would index the same. Undefined if that cannot be told.
 * It takes the applied definition, since a worker's own may be ahead of the mapping; and the index's number, since
 * a rebuild keeps a document's version while it takes fields out. Vectors follow from the source and the index,
 * unless the worker's definition has no embedding yet.
 */
export function digestOf(
  { index, control, pipelines, embeds }: WriteContext,
  { source, routing = '' }: Document,
  generation: number,
): string | undefined {
  const home = control.generations.find(({ id }) => id === generation);
  const pipeline = home && pipelines.get(home.number);
  if (!home || pipeline === undefined) return undefined;
  // The pipeline may be what sets the date, so that each write renews the document.
  if (index.ttl && pipeline !== '') return undefined;
  const text = `${home.number} ${home.definition} ${control.appliedAt} ${pipeline} ${routing.length} ${routing}${source}${embeds}`;
  return hash('sha256', text, 'base64url').slice(0, LENGTH);
}
