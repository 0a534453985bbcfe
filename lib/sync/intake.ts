import { isFamily } from '../config/family.ts';
import type { Sync } from '../config/sync.ts';
import { messageOf, Rejection } from '../errors.ts';
import type { SourceEvent, Unusable } from '../events/change.ts';
import { decodeMessage } from '../events/formats/decode.ts';
import type { Table } from '../events/formats/table-events.ts';
import { type Message, UNNAMED } from '../events/message.ts';
import { continuedIn } from './continuation.ts';
import { documentChanges } from './document-changes.ts';
import { followedChange } from './follow/links.ts';
import { ownsTable } from './owns.ts';
import { type Arrival, rankOf } from './rank.ts';
import { qualified, type TableUse, usesOf } from './table-uses.ts';
import type { NoChange, Origin, Truncate, Work } from './work.ts';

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
      work.push(...workFor(sync, named(sync, event), { epoch, transport: place, redriven }));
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

function named({ transformers }: Sync, event: SourceEvent): SourceEvent {
  if (event.op === 'ignore' || event.type !== UNNAMED) return event;
  const [type, other] = new Set(transformers.map((one) => one.type));
  if (type !== undefined && other === undefined && !isFamily(type)) return { ...event, type };
  throw new Rejection(
    'The item does not name its table, and the configuration has several. Feed it with --table NAME.',
  );
}

function workFor(sync: Sync, event: SourceEvent, arrival: Arrival): Work[] {
  if (event.op === 'ignore') return [ignored(event.reason, event)];
  const uses = usesOf(sync, event.type, event.namespace);
  if (uses.length === 0) return [ignored(`no transformer is for "${qualified(event)}"`, event)];
  const work: Work[] = [];
  if (event.op === 'reject') work.push(...workForUnusable(uses, event, arrival));
  else {
    for (const use of uses) {
      const { transformer, link } = use;
      try {
        const origin = originOf(use, event, arrival);
        if (link === undefined) work.push(...documentChanges(use, event, origin, arrival));
        else
          work.push(
            followedChange(transformer, link, event, origin, rankOf(transformer.order, event, arrival)),
          );
      } catch (error) {
        work.push(rejected(messageOf(error), event, use.type));
      }
    }
  }
  return work.length > 0 ? work : [ignored(`no transformer of "${qualified(event)}" owns the row`, event)];
}

/** A pattern, like a name, stands for one choice of the qualifiers that it leaves out. */
function originOf({ type, family }: TableUse, { namespace = [] }: Table, { epoch }: Arrival): Origin {
  return { type, namespace: family?.qualifiers ? namespace.slice(0, -family.qualifiers) : namespace, epoch };
}

function workForUnusable(all: readonly TableUse[], event: Unusable, arrival: Arrival): Work[] {
  const { type, reason, position, emptied } = event;
  const uses = all.filter(({ transformer, family }) => !family || ownsTable(transformer, family.member));
  if (!emptied && uses.length > 0) return [rejected(reason, event, type)];
  return uses.map((use): Truncate => {
    const { transformer, link, family } = use;
    // Only the log's positions say which changes of other rows came before it.
    const rank =
      position && !link && transformer.order === 'log' ? { ...position, epoch: arrival.epoch } : undefined;
    const origin = originOf(use, event, arrival);
    const table = family && qualified(event);
    return { kind: 'truncate', event, origin, transformer, table, rank, position, reason };
  });
}
