import { Rejection } from '../../errors.ts';
import { targetsOf } from '../../store/control.ts';
import { type Entry, sameAddress } from '../../store/ledger.ts';
import { outcomeOf } from '../outcome.ts';
import { type Document, MissingValue, toDocument } from '../transform.ts';
import type { WriteContext } from './context.ts';
import { digestOf } from './digest.ts';
import { inTurn, judge, type Standing } from './judge.ts';
import { withNewDeletes } from './moves.ts';
import { claimOf } from './next-entry.ts';
import { type PendingDocument, type Results, resultOf } from './pending.ts';
import type { Write } from './write.ts';

/** At most one of `write` and `reload`. With neither, every change was rejected. */
export interface Decision {
  write?: Write;
  /** Only the database can say what the document should be. */
  reload?: PendingDocument;
  rejected: Results;
}

const NO_ENTRY: Entry = { order: 0, former: [] };

/** What the document's best change asks for. If that one is rejected, the next gets its turn. */
export function decide(context: WriteContext, given: PendingDocument): Decision {
  const { control } = context;
  const pending = inTurn(given, control);
  const entry = pending.stored?.entry;
  const rejected: Results = [];
  for (const change of pending.changes) {
    try {
      const standing = judge(change, pending, control);
      // A backfill has read the row already. If anyone has written a newer one since, there is an entry, and this claim fails.
      const hasRow = pending.unread && change.reload && change.row;
      if (standing === 'reload' && !hasRow) return { reload: without(rejected, pending), rejected };

      // A redelivery must not bring back a document whose generation `deleteAfter` has dropped.
      const isDropped = entry?.address && targetsOf(control, entry.address.generation).length === 0;
      if (standing === 'stale' || (standing === 'same' && isDropped)) {
        const next = withNewDeletes(pending, entry ?? NO_ENTRY);
        const write = {
          pending: without(rejected, pending),
          entry: next ?? entry ?? NO_ENTRY,
          claimed: !!next,
        };
        return { write: { ...write, source: reliedOn(context, pending), status: 'stale' }, rejected };
      }
      const document =
        change.row && toDocument(change.transformer, change.row, Date.now(), change.gaps, change.event);
      return { write: writeOf(context, without(rejected, pending), document, standing), rejected };
    } catch (error) {
      if (error instanceof MissingValue && change.transformer.from)
        return { reload: without(rejected, pending), rejected };
      if (!(error instanceof Rejection)) throw error;
      rejected.push(resultOf(change, outcomeOf(error)));
    }
  }
  return { rejected };
}

/** A redelivery is written under the entry that it made before, unless the configuration now makes it otherwise. */
function writeOf(
  context: WriteContext,
  pending: PendingDocument,
  document: Document | undefined,
  standing: Standing,
): Write {
  const entry = pending.stored?.entry;
  const claim = claimOf(context, pending, document, { reloaded: standing === 'reload' });
  if (!entry || standing !== 'same' || pending.obstacle || withNewDeletes(pending, entry)) return claim;
  const { address, digest } = claim.entry;
  const isAsBefore = sameAddress(entry.address, address) && (!entry.digest || entry.digest === digest);
  return isAsBefore ? { ...claim, entry, claimed: false } : claim;
}

/**
 * The source of the write that a skipped change relied on, if one of these outranked changes made it. A read can see
 * a write that the engine then loses in a crash, and only that write's own message comes again.
 */
function reliedOn(context: WriteContext, { changes, stored }: PendingDocument): string | undefined {
  const { skipped, address, digest } = stored?.entry ?? NO_ENTRY;
  if (!skipped || !address) return undefined;
  for (const { transformer, row, gaps, event } of changes) {
    try {
      const document = row && toDocument(transformer, row, Date.now(), gaps, event);
      if (document && digestOf(context, document, address.generation) === digest) return document.source;
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
    }
  }
  return undefined;
}

function without(rejected: Results, pending: PendingDocument): PendingDocument {
  if (rejected.length === 0) return pending;
  return { ...pending, changes: pending.changes.slice(rejected.length) as PendingDocument['changes'] };
}
