import { path } from '../engine/engine.ts';
import { ifMissing } from '../engine/errors.ts';
import { mget } from '../engine/mget.ts';
import { TailraceError } from '../errors.ts';
import type { Cluster } from './cluster.ts';
import { ifConflict } from './control-index.ts';
import { checkFormat, FORMAT } from './format.ts';
import { controlAlias } from './names.ts';

// Notes are the control index's other documents: what changes too often for a control document, which every worker
// reads. Losing one loses only time. Each id holds a colon, which no index's name does.

export interface Note<Content> {
  content: Content;
  seqNo: number;
  primaryTerm: number;
}

export async function readNotes<Content>(
  { engine, prefix }: Cluster,
  ids: readonly string[],
): Promise<(Note<Content> | undefined)[]> {
  const fetched = await mget<Content & { format: number }>(engine, controlAlias(prefix), ids, {
    attempts: 3,
  });
  return fetched.map(({ error, _source, _seq_no: seqNo = 0, _primary_term: primaryTerm = 0 }) => {
    if (error && error.type !== 'index_not_found_exception')
      throw new TailraceError(error.reason ?? `The control index cannot be read (${error.type}).`);
    if (_source) checkFormat('A note in the control index', _source.format);
    return _source && { content: _source, seqNo, primaryTerm };
  });
}

export async function readNote<Content>(cluster: Cluster, id: string): Promise<Note<Content> | undefined> {
  return (await readNotes<Content>(cluster, [id]))[0];
}

/** Whatever is there. */
export async function writeNote(cluster: Cluster, id: string, content: object): Promise<void> {
  await put(cluster, id, content, {});
}

/** Compare-and-set. Undefined if someone else has written the note since it was read as `over`. */
export async function replaceNote<Content extends object>(
  cluster: Cluster,
  id: string,
  content: Content,
  over: Note<unknown> | undefined,
): Promise<Note<Content> | undefined> {
  const guard = over ? { if_seq_no: over.seqNo, if_primary_term: over.primaryTerm } : { op_type: 'create' };
  const answer = await put(cluster, id, content, guard).catch(ifConflict);
  return answer && { content, seqNo: answer._seq_no, primaryTerm: answer._primary_term };
}

export async function deleteNote({ engine, prefix }: Cluster, id: string): Promise<void> {
  await engine.request('DELETE', path`/${controlAlias(prefix)}/_doc/${id}`).catch(ifMissing);
}

function put(
  { engine, prefix }: Cluster,
  id: string,
  content: object,
  guard: Record<string, string | number | undefined>,
): Promise<{ _seq_no: number; _primary_term: number }> {
  return engine.request('PUT', path`/${controlAlias(prefix)}/_doc/${id}`, {
    body: { ...content, format: FORMAT },
    query: { ...guard, require_alias: true },
  });
}
