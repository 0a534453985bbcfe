import { joinId } from '../config/ids.ts';
import { entryIn } from '../store/ledger.ts';
import type { WriteContext } from './protocol/context.ts';
import { fetchEntries } from './protocol/requests.ts';
import type { DocumentChange, Work } from './work.ts';

/**
 * The first release made ids of Debezium's undecoded decimals. Returns what takes the place of each change whose
 * document is stored under such an id. It keeps that id, unless a read of the database may have made the right one.
 */
export async function atUndecodedIds(
  context: WriteContext,
  work: readonly Work[],
): Promise<Map<Work, DocumentChange[]>> {
  const pairs = work.flatMap((change) => {
    if (change.kind !== 'document' || !change.undecodedKey) return [];
    const key = change.undecodedKey;
    return { change, former: { ...change, key, id: joinId(change.transformer.idPrefix, key) } };
  });
  const instead = new Map<Work, DocumentChange[]>();
  if (pairs.length === 0) return instead;
  const entries = await fetchEntries(
    context,
    pairs.flatMap(({ change, former }) => [change, former]),
  );
  pairs.forEach(({ change, former }, at) => {
    const [own, stored] = [entryIn(entries[2 * at]), entryIn(entries[2 * at + 1])];
    if (!stored) return;
    const { kind, transformer, key, id, rank } = former;
    const removal = { kind, transformer, key, id, rank: rank && { ...rank, deleted: true } };
    if (!own && !transformer.from) instead.set(change, [former]);
    else if (stored.entry.address && rank) instead.set(change, [removal, { ...change }]);
  });
  return instead;
}
