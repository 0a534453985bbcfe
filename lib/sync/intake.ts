import { idOf, keyOf } from '../config/ids.ts';
import type { Sync } from '../config/sync.ts';
import type { Transformer } from '../config/transformer.ts';
import { messageOf, Rejection } from '../errors.ts';
import type { Change, SourceEvent, Unusable } from '../events/change.ts';
import { decodeMessage } from '../events/formats/decode.ts';
import type { Message } from '../events/message.ts';
import { continuedIn } from './continuation.ts';
import { followedChange } from './follow/links.ts';
import { type Arrival, rankOf } from './rank.ts';
import { type TableUse, usesOf } from './table-uses.ts';
import type { DocumentChange, NoChange, Origin, Truncate, Work } from './work.ts';

/** Reads a message against the configuration, with no I/O. It never throws, and gives at least one piece of work. */
export function intake(sync: Sync, message: Message): { format?: string; work: Work[] } {
  try {
    if (message.unreadable) return { work: [rejected(message.unreadable)] };
    const continued = continuedIn(sync, message.body);
    if (continued) return { format: 'tailrace', work: orIgnored(continued) };
    const { format, events } = decodeMessage(message, sync.formats);
    const { transport, redriven, epoch = sync.epoch } = message;
    const work: Work[] = [];
    events.forEach((event, nth) => {
      const place = transport && { ...transport, sequence: [...transport.sequence, nth] };
      work.push(...workFor(sync, event, { epoch, transport: place, redriven }));
    });
    return { format, work: orIgnored(work) };
  } catch (error) {
    return { work: [rejected(messageOf(error))] };
  }
}

function rejected(reason: string, event?: SourceEvent, type?: string): NoChange {
  return { kind: 'none', event, outcome: { status: 'rejected', reason, type } };
}

function ignored(reason: string, event?: SourceEvent): NoChange {
  return { kind: 'none', event, outcome: { status: 'ignored', reason } };
}

function orIgnored(work: Work[]): Work[] {
  return work.length > 0 ? work : [ignored('it holds no change')];
}

function workFor(sync: Sync, event: SourceEvent, arrival: Arrival): Work[] {
  if (event.op === 'ignore') return [ignored(event.reason, event)];
  const { type, namespace = [] } = event;
  const uses = usesOf(sync, type, namespace);
  if (uses.length === 0) return [ignored(`no transformer is for "${[...namespace, type].join('.')}"`, event)];
  if (event.op === 'reject') return workForUnusable(uses, event, arrival);
  const work: Work[] = [];
  for (const { transformer, type: declared, link } of uses) {
    try {
      const origin = { type: declared, namespace, epoch: arrival.epoch };
      if (link === undefined) work.push(...documentChanges(transformer, event, origin, arrival));
      else
        work.push(
          followedChange(transformer, link, event, origin, rankOf(transformer.order, event, arrival)),
        );
    } catch (error) {
      work.push(rejected(messageOf(error), event, declared));
    }
  }
  return work;
}

function workForUnusable(uses: readonly TableUse[], event: Unusable, { epoch }: Arrival): Work[] {
  const { type, namespace = [], reason, position, emptied } = event;
  if (!emptied) return [rejected(reason, event, type)];
  return uses.map(({ transformer, type: declared, link }): Truncate => {
    // Only the log's positions say which changes of other rows came before it.
    const rank = position && !link && transformer.order === 'log' ? { ...position, epoch } : undefined;
    const origin = { type: declared, namespace, epoch };
    return { kind: 'truncate', event, origin, transformer, rank, position, reason };
  });
}

/** One, or two if the update has changed the key: the document under the old one must go. */
function documentChanges(
  transformer: Transformer,
  event: Change,
  origin: Origin,
  arrival: Arrival,
): DocumentChange[] {
  const { row, old, op, gaps, time, inserted } = event;
  const { redriven } = arrival;
  const rank = rankOf(transformer.order, event, arrival);
  const key = keyOf(transformer, row);
  const reload = transformer.order === 'reload';
  const commit = { position: event.position, transaction: event.transaction };
  const change: DocumentChange = {
    kind: 'document',
    event,
    origin,
    transformer,
    key,
    id: idOf(transformer, key),
    row: op === 'upsert' && !reload ? row : undefined,
    gaps,
    rank,
    reload,
    commit,
    probablyNew: inserted && !reload && !redriven,
    redriven,
    time,
  };
  if (op === 'delete' || !old) return [change];

  const hidden = event.oldIsAll && transformer.key.find((name) => !Object.hasOwn(old, name));
  if (hidden) {
    throw new Rejection(
      `The update does not tell whether the key column "${hidden}" changed. Set the table's REPLICA IDENTITY to FULL, or to an index with the key, and run \`tailrace verify --repair\`.`,
    );
  }
  // Some sources list only the columns that changed.
  const oldKey = keyOf(
    transformer,
    Object.fromEntries(transformer.key.map((name) => [name, old[name] ?? row[name]])),
  );
  if (oldKey.every((value, at) => value === key[at])) return [change];
  const removal: DocumentChange = {
    kind: 'document',
    event,
    origin,
    transformer,
    key: oldKey,
    id: idOf(transformer, oldKey),
    rank: rank && { ...rank, deleted: true },
    reload,
    commit,
    time,
  };
  return [removal, change];
}
