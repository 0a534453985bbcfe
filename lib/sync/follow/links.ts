import { idOf, keyText, respelled } from '../../config/ids.ts';
import { linkValue } from '../../config/links.ts';
import type { Key, Link } from '../../config/row-source.ts';
import type { Transformer } from '../../config/transformer.ts';
import { Rejection } from '../../errors.ts';
import type { Change } from '../../events/change.ts';
import type { Rank } from '../../store/position.ts';
import type { DocumentChange, FollowedChange, Origin } from '../work.ts';

export function followedChange(
  transformer: Transformer,
  link: Link,
  event: Change,
  origin: Origin,
  rank: Rank | undefined,
): FollowedChange {
  const { inserted, oldIsAll, position, transaction, time } = event;
  const values = valuesOf(transformer, link, event).flatMap((value) =>
    link.keys ? value : respelled(transformer, [value], event.producer),
  );
  // A value that cannot be an id is this change's fault alone, so it is found before the batch is put together.
  if (!link.keys) for (const value of values) idOf(transformer, [value]);
  return {
    kind: 'followed',
    event,
    origin,
    transformer,
    link,
    values,
    mayHideOldValue: !inserted && !oldIsAll,
    unchanged: unchangedBy(link, event),
    commit: { position, transaction },
    rank,
    time,
  };
}

/** Whether an update, by what it `keeps`, leaves alone every document that this link leads to. */
export function leadsNowhere({ columns, watched }: Link, keeps: Change['keeps']): boolean {
  const isKept = (column: string): boolean => keeps?.(column) === true;
  return watched !== undefined && columns.every(isKept) && watched.every(isKept);
}

function unchangedBy(
  link: Link,
  { op, inserted, keeps, oldMayBeMadeUp }: Change,
): FollowedChange['unchanged'] {
  if (op === 'delete' || inserted || !leadsNowhere(link, keeps)) return undefined;
  return oldMayBeMadeUp ? 'if revealed' : 'proven';
}

/** What the link's columns held before the change, and hold after it. A null links to nothing. */
function valuesOf({ type }: Transformer, { table, columns }: Link, event: Change): string[] {
  const { row, old, oldIsAll, op, gaps } = event;
  for (const column of columns) {
    if (oldIsAll && old && !Object.hasOwn(old, column)) throw hiddenOldValue(table, column);
    if (Object.hasOwn(row, column)) continue;
    if (op === 'delete') throw hiddenOldValue(table, column);
    throw new Rejection(
      `The change lacks "${column}", by which "${type}" follows it. ${gaps?.remedy ?? 'Correct `follows`.'}`,
    );
  }
  // Some sources list only the columns that changed.
  const images = [old ?? row, row].map((image) =>
    columns.map((column) => (Object.hasOwn(image, column) ? image : row)[column]),
  );
  const whole = images.filter((values) => values.every((value) => value !== undefined && value !== null));
  return [...new Set(whole.map((values) => linkValue(values.map(keyText))))];
}

/** For a change whose followed column holds the key itself. */
export function directReloads(change: FollowedChange): DocumentChange[] {
  return change.values.map((value) => ({ ...reloadOf(change, [value]), keyFrom: change.link }));
}

export function reloadOf({ transformer, rank, commit, time }: FollowedChange, found: Key): DocumentChange {
  const key = respelled(transformer, found);
  return { kind: 'document', transformer, key, id: idOf(transformer, key), rank, reload: true, commit, time };
}

/** Changes that one link follows. One query finds all their documents. */
export type TableChanges = [FollowedChange, ...FollowedChange[]];

export function byTable(changes: readonly FollowedChange[]): TableChanges[] {
  const groups: TableChanges[] = [];
  for (const change of changes) {
    const group = groups.find(
      ([first]) => first.transformer === change.transformer && first.link === change.link,
    );
    if (group) group.push(change);
    else groups.push([change]);
  }
  return groups;
}

export function hiddenOldValue(table: string, column: string): Rejection {
  return new Rejection(
    `Updates and deletes of "${table}" do not tell the old value of "${column}", so the document that a row leaves cannot be found. Set REPLICA IDENTITY to FULL, or to an index with that column, on the table and on each of its partitions: \`tailrace plan\` prints the statements. Then run \`tailrace verify --repair\`.`,
  );
}
