import { Rejection } from '../../errors.ts';
import type { Control } from '../../store/control.ts';
import type { Entry } from '../../store/ledger.ts';
import { comparable, compareRanks, type Rank } from '../../store/position.ts';
import type { DocumentChange } from '../work.ts';
import { isUndone, lastDeletes } from './moves.ts';
import type { PendingDocument } from './pending.ts';

/**
 * - `newer`: outranks the entry.
 * - `same`: a redelivery of the change that made the entry.
 * - `stale`: outranked.
 * - `reload`: only the database can say what the document should be.
 */
export type Standing = 'newer' | 'same' | 'stale' | 'reload';

/** How a change stands against its document's entry. Throws a `Rejection` if that cannot be told. */
export function judge(change: DocumentChange, pending: PendingDocument, control: Control): Standing {
  const { rank, time, transformer } = change;
  if (change.reload || !rank) return 'reload';
  const entry = pending.stored?.entry;
  const last = entry?.position;
  if (last && !comparable(rank, last)) throw incomparable(rank, last);
  const deletes = lastDeletes(pending);
  const canRead = canReadRows(pending);
  const order =
    (deletes && !canRead && acrossTables(rank, entry, deletes)) || (last ? compareRanks(rank, last) : 1);
  if (order < 0) return 'stale';
  // The row may be in another table of its family.
  if (deletes && canRead && rank.deleted) return 'reload';

  // The changes that followed these may never come, so the row can be gone or newer whatever the ledger says.
  const truncated = change.row && truncatedSince(change, rank, control);
  const isFromBeforeRecovery = time !== undefined && time <= (control.recovered?.at ?? -1);
  const isFromBeforeLoss = change.row && mayPrecede(time, control.lostAt);
  if (canRead && (truncated || isFromBeforeLoss || isFromBeforeRecovery || change.redriven)) return 'reload';
  if (truncated === 'surely') return 'stale';
  if (change.redriven && change.row && wasFoundGoneSince(time, entry)) {
    throw new Rejection(
      'A repair or a backfill found the row gone after this change was made. Run `tailrace verify --repair`, and discard the message; or add `from` to the transformer so that the row is read again.',
    );
  }

  if (order === 0 && !entry?.reloaded) return 'same';
  // Whoever reloaded may have died before writing, and its content is not this event's.
  if (order === 0) return transformer.from ? 'reload' : 'newer';

  const remembersDeletes = last && !entry.reloaded;
  if (remembersDeletes || time === undefined || time > (control.pruning?.through ?? -1)) return 'newer';
  if (transformer.from) return 'reload';
  throw new Rejection(
    'The change is older than the ledger remembers, so its row may have been deleted since. Add `from` to the transformer so that the row is read again, or discard the message.',
  );
}

function canReadRows({ changes: [{ transformer }], lacksDatabase }: PendingDocument): boolean {
  return !!transformer.from && !lacksDatabase;
}

/** As `compareRanks`, where a row's moves between tables decide otherwise than the positions. Zero where they do not. */
function acrossTables(rank: Rank, entry: Entry | undefined, deletes: readonly Rank[]): number {
  if (!rank.deleted && isUndone(rank, deletes)) return -1;
  const last = entry?.position;
  if (last?.table === undefined || last.epoch !== rank.epoch) return 0;
  if (rank.deleted) return isUndone(last, deletes) ? 0 : -1;
  return isUndone(last, deletes) && !entry?.reloaded ? 1 : 0;
}

/** With the changes in the order in which they are judged: a row that may have moved comes before its deletes. */
export function inTurn(pending: PendingDocument, control: Control): PendingDocument {
  const deletes = lastDeletes(pending);
  if (!deletes?.length || canReadRows(pending)) return pending;
  const turnOf = (change: DocumentChange): number => {
    const { rank } = change;
    if (!rank || rank.deleted) return 1;
    return isUndone(rank, deletes) || truncatedSince(change, rank, control) === 'surely' ? 2 : 0;
  };
  const changes = pending.changes.toSorted((a, b) => turnOf(a) - turnOf(b)) as PendingDocument['changes'];
  return { ...pending, changes };
}

/** How far the database's clock may be ahead of a worker's. */
const CLOCK_SKEW_MS = 60_000;
/** How long after a truncate a change that tells no time may still be an older one. */
const UNDATED_MS = 24 * 3_600_000;

/** Whether the change's table has been emptied since. */
function truncatedSince(
  { transformer, time }: DocumentChange,
  rank: Rank,
  { truncates }: Control,
): 'surely' | 'perhaps' | undefined {
  const { rank: truncate, at } =
    truncates?.find(({ type, table }) => type === transformer.type && table === rank.table) ?? {};
  // A snapshot that has no place in the log ranks below everything, however late it was taken.
  if (truncate?.epoch === rank.epoch && truncate.kind === rank.kind && rank.sequence[0] !== 0)
    return compareRanks(rank, truncate) < 0 ? 'surely' : undefined;
  return mayPrecede(time, at) ? 'perhaps' : undefined;
}

function mayPrecede(time: number | undefined, at: number | undefined): boolean {
  return at !== undefined && (time ?? Date.now() - UNDATED_MS) <= at + CLOCK_SKEW_MS;
}

function wasFoundGoneSince(time: number | undefined, entry: Entry | undefined): boolean {
  return !!entry?.reloaded && !entry.address && (time ?? 0) <= (entry.goneAt ?? 0);
}

export function incomparable(rank: Rank, other: Rank): Rejection {
  return new Rejection(
    `The change's position (${rank.kind}) cannot be compared with that of another change to the row (${other.kind}). After changing the source or \`order\`, raise \`epoch\`.`,
  );
}
