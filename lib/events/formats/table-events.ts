import type { Ignored, Position, Unusable } from '../change.ts';

export type Table = Pick<Unusable, 'type' | 'namespace'>;

export function ignored(
  reason: 'heartbeat' | 'transaction marker' | 'schema change' | 'tombstone' | (string & {}),
): Ignored {
  return { op: 'ignore', reason };
}

export function unusable(table: Table, reason: string): Unusable {
  return { ...table, op: 'reject', reason };
}

/** Rows left the table without an event each, so nothing says which documents to remove. */
export function emptied(
  table: Table,
  how: 'truncated' | 'dropped' | 'renamed',
  position?: Position,
): Unusable {
  const reason = `The table was ${how}, and the event does not name its rows. Remove their documents with \`tailrace verify --repair\`, or with a delete event for each, then discard this message.`;
  return { ...unusable(table, reason), emptied: true, ...(position && { position }) };
}
