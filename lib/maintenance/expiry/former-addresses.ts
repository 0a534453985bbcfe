import { allTargets, type Cursor, sameTargets, targetsOf } from '../../store/control.ts';
import { readControl } from '../../store/control-index.ts';
import { type FormerAddress, putEntry } from '../../store/ledger.ts';
import type { IndexContext } from '../context.ts';
import { writeAll } from '../documents/addressed.ts';
import { startPass } from '../documents/pass.ts';
import { entryPage, ledgerOf, removals } from '../entries.ts';

/** Drops the former addresses to which no slow worker can still write, so that moved rows stay cheap to write. */
export async function forgetFormerAddresses(context: IndexContext): Promise<void> {
  const { cluster, index, sync } = context;
  const control = await readControl(cluster, index.name);
  if (control.rebuild) return;
  const cutoff = Date.now() - sync.timing.longestInvocation;
  const oldest = Math.min(...allTargets(control).map(({ number }) => number));
  // The index from before a fill still has its copy there.
  const isNeeded = ({ since, only = 0 }: FormerAddress): boolean => since > cutoff || only > oldest;
  for (let cursor: Cursor | undefined = await startPass(cluster.engine, [ledgerOf(context)]); cursor; ) {
    const { entries, next } = await entryPage(context, cursor, { range: { movedAt: { lte: cutoff } } });
    if (entries.length === 0) return;
    await writeAll(
      cluster.engine,
      removals(context, entries, (generation) => targetsOf(control, generation)),
    );
    // A rebuild that began before those removals may have copied what they removed, and its sweep needs the addresses.
    if (!sameTargets(await readControl(cluster, index.name), control)) return;
    const trimmed = entries.flatMap((one) => {
      const former = one.entry.former.filter(isNeeded);
      return former.length < one.entry.former.length ? putEntry(one.id, { ...one.entry, former }, one) : [];
    });
    await writeAll(cluster.engine, trimmed, ledgerOf(context));
    cursor = next;
  }
}
