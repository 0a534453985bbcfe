import type { Transformer } from '../../config/transformer.ts';
import { ConfigError, Rejection } from '../../errors.ts';
import type { Commit } from '../../events/change.ts';
import { outcomeOf } from '../outcome.ts';
import { type RowsById, readOwnRows, rowOf } from '../rows.ts';
import { type Document, toDocument } from '../transform.ts';
import type { Worker } from '../worker.ts';
import { type PendingDocument, type Results, resultsOf } from './pending.ts';

interface Reloaded {
  /** Undefined for one that must not be in the index. */
  documents: Map<PendingDocument, Document | undefined>;
  ended: Results;
  /** To be judged again: their rows may only have been wanted for safety. */
  withoutDatabase: PendingDocument[];
}

/** What the database says that each document should be, with one query for each transformer. */
export async function reloadDocuments(
  worker: Worker,
  pending: readonly PendingDocument[],
): Promise<Reloaded> {
  const reloaded: Reloaded = { documents: new Map(), ended: [], withoutDatabase: [] };
  const fail = (one: PendingDocument, error: unknown): unknown =>
    reloaded.ended.push(...resultsOf(one, outcomeOf(error)));

  async function reload(transformer: Transformer, own: readonly PendingDocument[]): Promise<void> {
    let rows: RowsById;
    try {
      rows = await readRows(worker, transformer, own);
    } catch (error) {
      if (!(error instanceof Rejection) || own.length === 1) {
        for (const one of own) {
          if (error instanceof ConfigError && !one.lacksDatabase)
            reloaded.withoutDatabase.push({ ...one, lacksDatabase: true });
          else fail(one, error);
        }
        return;
      }
      // One key is at fault, and must not take its neighbours with it.
      await reload(transformer, own.slice(0, own.length >> 1));
      return reload(transformer, own.slice(own.length >> 1));
    }
    for (const one of own) {
      try {
        const row = rowOf(rows, one.id);
        reloaded.documents.set(one, row && toDocument(transformer, row, Date.now()));
      } catch (error) {
        fail(one, error);
      }
    }
  }

  for (const transformer of new Set(pending.map(({ changes }) => changes[0].transformer)))
    await reload(
      transformer,
      pending.filter(({ changes }) => changes[0].transformer === transformer),
    );
  return reloaded;
}

/** By id. The read must see the commits of the changes and of their entries, or it could return an older row. */
async function readRows(
  { sync, signal }: Worker,
  transformer: Transformer,
  pending: readonly PendingDocument[],
): Promise<RowsById> {
  if (!transformer.from)
    throw new Rejection('The row must be read from the database. Add `from` to the transformer.');
  const commits = new Set<Commit>();
  for (const { changes, stored } of pending) {
    for (const { commit } of changes) if (commit) commits.add(commit);
    const last = stored?.entry.position;
    if (last?.epoch === sync.epoch) commits.add({ position: last, transaction: last.transaction });
  }
  const keys = pending.flatMap(({ changes: [{ key, plainKey }] }) => (plainKey ? [key, plainKey] : [key]));
  const rows = await readOwnRows(transformer, transformer.from, keys, { commits: [...commits], signal });
  const asked = new Set(pending.map(({ id }) => id));
  for (const [id, row] of rows)
    if (!asked.has(id) && !(row instanceof Rejection)) requireRespelling(id, pending);
  return rows;
}

/**
 * A key column that ignores case finds a row under a spelling that it no longer has. That row is another document,
 * so the one that was asked for is gone. But a followed column that spells the key its own way would lose changes.
 */
function requireRespelling(found: string, pending: readonly PendingDocument[]): void {
  const changes = pending
    .filter(({ id }) => id.toLowerCase() === found.toLowerCase())
    .flatMap((one) => one.changes);
  const suspects = changes.length > 0 ? changes : pending.flatMap((one) => one.changes);
  const link = suspects.find(({ keyFrom }) => keyFrom)?.keyFrom;
  if (link) {
    throw new Rejection(
      `"${link.table}" spells the key otherwise than \`from\` does, so its document was not found. Follow it with db.keys(sql, '${link.columns[0]}'), where the SQL selects the key that equals one of the values.`,
    );
  }
  if (changes.length === 0) {
    throw new Rejection(
      '`from` spells a key otherwise than the event does, so they would be two documents. Cast the key column in the query.',
    );
  }
}
