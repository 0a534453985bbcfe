import { ownColumns } from '../config/family.ts';
import { idOf, keyOf, plainKeyOf, undecodedKeyOf } from '../config/ids.ts';
import type { Transformer } from '../config/transformer.ts';
import { Rejection } from '../errors.ts';
import type { Change, Row } from '../events/change.ts';
import { withColumns } from '../events/formats/notes.ts';
import { owns } from './owns.ts';
import { type Arrival, rankOf } from './rank.ts';
import { qualified, type TableUse } from './table-uses.ts';
import type { DocumentChange, Origin } from './work.ts';

/** One, or two if the update has changed the key: the document under the old one must go. None for another's row. */
export function documentChanges(
  { transformer, family }: TableUse,
  event: Change,
  origin: Origin,
  arrival: Arrival,
): DocumentChange[] {
  const { op, gaps, time, inserted } = event;
  const { redriven } = arrival;
  const row = family ? withColumns(event.row, family.member) : event.row;
  const before = op === 'upsert' ? keyBefore(transformer, event, row) : undefined;
  const [isOwn, wasOwn] = [
    owns(transformer, row, event.producer),
    before !== undefined && owns(transformer, before, event.producer),
  ];
  if (!isOwn && !wasOwn) return [];

  const rank = rankOf(transformer.order, event, arrival);
  if (rank && family) rank.table = qualified(event);
  const reload = transformer.order === 'reload';
  const commit = { position: event.position, transaction: event.transaction };
  const changeAt = (image: Row): DocumentChange => {
    const key = keyOf(transformer, image, event.producer);
    const [id, undecodedKey] = [idOf(transformer, key), undecodedKeyOf(transformer, image)];
    return {
      kind: 'document',
      event,
      origin,
      transformer,
      key,
      id,
      undecodedKey,
      rank,
      reload,
      commit,
      time,
    };
  };
  const change = isOwn ? changeAt(row) : undefined;
  if (change) {
    change.row = op === 'upsert' && !reload ? row : undefined;
    change.gaps = gaps;
    const plain = transformer.keyReaders && op === 'upsert' ? plainKeyOf(transformer, row) : change.key;
    if (plain.some((text, at) => text !== change.key[at])) change.plainKey = plain;
    change.probablyNew = inserted && !reload && !redriven;
    change.redriven = redriven;
  }
  if (wasOwn) requireOldKey(transformer, event, family !== undefined);
  const left = wasOwn && before && before !== row ? changeAt(before) : undefined;
  const removal =
    left && left.id !== change?.id ? [{ ...left, rank: rank && { ...rank, deleted: true } }] : [];
  return change ? [...removal, change] : removal;
}

/** The row with the key that it had before an update: `row` itself if that is the same. */
function keyBefore({ key }: Transformer, { old }: Change, row: Row): Row | undefined {
  if (!old) return undefined;
  // Some sources list only the columns that changed.
  const changed = key.filter((name) => Object.hasOwn(old, name) && (old[name] ?? row[name]) !== row[name]);
  return changed.length === 0
    ? row
    : withColumns(row, Object.fromEntries(changed.map((name) => [name, old[name]])));
}

function requireOldKey({ key }: Transformer, { old = {}, oldIsAll }: Change, isFamily: boolean): void {
  const hidden = oldIsAll && (isFamily ? ownColumns(key) : key).find((name) => !Object.hasOwn(old, name));
  if (!hidden) return;
  throw new Rejection(
    `The update does not tell whether the key column "${hidden}" changed. Set the table's REPLICA IDENTITY to FULL, or to an index with the key, and run \`tailrace verify --repair\`.`,
  );
}
