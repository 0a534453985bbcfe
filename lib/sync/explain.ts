import type { Key } from '../config/row-source.ts';
import { isReconciled, type Sync } from '../config/sync.ts';
import { messageOf } from '../errors.ts';
import type { Position } from '../events/change.ts';
import type { Message } from '../events/message.ts';
import { parseJson } from '../json/parse.ts';
import { intake } from './intake.ts';
import { MissingValue, toDocument } from './transform.ts';
import type { DocumentChange, FollowedChange, Work } from './work.ts';

/** What one event would do to one document, were it the newest. */
export interface Explanation {
  action: 'upsert' | 'delete' | 'reload' | 'unchanged' | 'ignored' | 'rejected';
  reason?: string;
  format?: string;
  type?: string;
  key?: Key;
  position?: Position & { epoch: number };
  index?: string;
  id?: string;
  routing?: string;
  document?: unknown;
}

export function explainMessage(sync: Sync, message: Message): Explanation[] {
  const { format, work } = intake(sync, message);
  return work.map((one) => ({
    format,
    type: one.event && 'type' in one.event ? one.event.type : undefined,
    ...explain(sync, one),
  }));
}

function explain(sync: Sync, work: Work): Explanation {
  if (work.kind === 'none') {
    const { outcome } = work;
    return {
      action: outcome.status === 'ignored' ? 'ignored' : 'rejected',
      reason: 'reason' in outcome ? outcome.reason : undefined,
    };
  }
  if (work.kind === 'truncate' && !isReconciled(sync, work.transformer))
    return { action: 'rejected', reason: work.reason };
  if (work.kind !== 'document' && work.kind !== 'followed')
    return {
      action: 'reload',
      index: work.transformer.index.name,
      reason: 'reconcile has the rows read from the database',
    };
  const { transformer, rank } = work;
  const common = {
    position: rank && { epoch: rank.epoch, kind: rank.kind, sequence: rank.sequence },
    index: transformer.index.name,
  };
  if (work.kind === 'document') return { key: work.key, ...common, id: work.id, ...effectOf(work) };
  return { ...common, ...reachOf(work) };
}

function reachOf({ transformer, link, values, unchanged }: FollowedChange): Explanation {
  const follows = `"${transformer.type}" follows it, by ${link.columns.join(', ')} ${values.join(' and ') || 'null'}`;
  const same = 'no column that matters has changed';
  if (unchanged === 'proven') return { action: 'unchanged', reason: `${follows}, and ${same}` };
  const unless = `, unless the table's replica identity confirms that ${same}`;
  return { action: 'reload', reason: unchanged ? follows + unless : follows };
}

function effectOf({ transformer, row, gaps, reload, event }: DocumentChange): Explanation {
  if (reload) return { action: 'reload', reason: 'the row is read from the database' };
  if (!row) return { action: 'delete' };
  try {
    const document = toDocument(transformer, row, Date.now(), gaps, event);
    if (document)
      return { action: 'upsert', routing: document.routing, document: parseJson(document.source) };
    const isExpired = toDocument(transformer, row, -Infinity, gaps, event) !== undefined;
    return { action: 'delete', reason: isExpired ? 'the row has expired' : '`where` is false' };
  } catch (error) {
    if (error instanceof MissingValue && transformer.from)
      return { action: 'reload', reason: 'the event lacks a value that the transformer reads' };
    return { action: 'rejected', reason: messageOf(error) };
  }
}
