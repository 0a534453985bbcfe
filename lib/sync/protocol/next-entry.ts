import type { Control } from '../../store/control.ts';
import { type Address, type Entry, sameAddress } from '../../store/ledger.ts';
import { comparable, compareRanks, type Rank } from '../../store/position.ts';
import type { Document } from '../transform.ts';
import type { WriteContext } from './context.ts';
import { digestOf } from './digest.ts';
import { deletesToKeep } from './moves.ts';
import { HIGHEST_ORDER } from './operations.ts';
import type { PendingDocument } from './pending.ts';
import type { Write } from './write.ts';

/** A document stays in its generation while that exists and has the newest mapping. */
function addressFor(
  document: Document | undefined,
  entry: Entry | undefined,
  control: Control,
): Address | undefined {
  const newest = control.generations.at(-1);
  if (!document || !newest) return undefined;
  const home = control.generations.find(({ id }) => id === entry?.address?.generation);
  return {
    generation: home?.definition === newest.definition ? home.id : newest.id,
    routing: document.routing,
  };
}

/** The write that makes `document` the live one. Without a document, the id must not be in the index. */
export function claimOf(
  context: WriteContext,
  pending: PendingDocument,
  document: Document | undefined,
  { reloaded }: { reloaded: boolean },
): Write {
  const kept = pending.obstacle && pending.obstacle.dropped === document?.source ? undefined : document;
  const entry = nextEntry(context, pending, kept, reloaded, Date.now());
  return { pending, entry, source: kept?.source, claimed: true, status: 'applied' };
}

function nextEntry(
  context: WriteContext,
  pending: PendingDocument,
  document: Document | undefined,
  reloaded: boolean,
  now: number,
): Entry {
  const { control } = context;
  const {
    changes: [change],
    stored,
    obstacle,
  } = pending;
  const entry = stored?.entry;
  const { rank, time = 0, only } = change;
  const copies = [...(change.copies ?? []), ...(obstacle?.copies ?? [])];
  // The + 1 makes each claim's version higher than the last. The clock only helps after an entry is lost or pruned.
  const order = Math.max(
    (entry?.order ?? 0) + 1,
    now,
    ...copies.map(({ version }) => Math.min(Math.ceil(version / 2), HIGHEST_ORDER)),
  );
  const address = addressFor(document, entry, control);

  const left: Address[] = entry?.address ? [entry.address, ...copies] : [...copies];
  if (!entry && !address) left.push(...control.generations.map(({ id }) => ({ generation: id })));
  let former = entry?.former ?? [];
  // What a fill has left only in the new index, any other claim leaves in all.
  if (only === undefined) former = former.map(({ only: _, ...everywhere }) => everywhere);
  for (const { generation, routing } of left) {
    const latest = { generation, routing, since: order, only };
    former = [...former.filter((one) => !sameAddress(one, latest) || one.only !== only), latest];
  }
  former = former.filter(
    (one) => !sameAddress(one, address) && control.generations.some(({ id }) => id === one.generation),
  );

  const goneAt = document ? document.expiresAt : now;
  const position = reloaded ? later(entry?.position, rank) : rank;
  return {
    position,
    deletes: deletesToKeep(pending, position),
    reloaded: reloaded || undefined,
    order,
    address,
    former,
    goneAt: goneAt === undefined ? undefined : Math.max(goneAt, Math.ceil(time)),
    digest: document && address && digestOf(context, document, address.generation),
  };
}

function later(stored: Rank | undefined, rank: Rank | undefined): Rank | undefined {
  if (!stored || !rank) return rank ?? stored;
  return comparable(stored, rank) && compareRanks(stored, rank) > 0 ? stored : rank;
}
