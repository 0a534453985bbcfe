import type { Cluster } from '../../store/cluster.ts';
import { readNote, writeNote } from '../../store/notes.ts';

// A relay outlives a deploy, and sends only what its own configuration needs. So each start notes its `interestOf`,
// and a running relay that finds another one there leaves.

const idOf = (slot: string): string => `relay-wanted:${slot}`;

export async function wishedInterest(cluster: Cluster, slot: string): Promise<string | undefined> {
  return (await readNote<{ interest: string }>(cluster, idOf(slot)))?.content.interest;
}

export async function wishFor(cluster: Cluster, slot: string, interest: string): Promise<void> {
  if ((await wishedInterest(cluster, slot)) !== interest) await writeNote(cluster, idOf(slot), { interest });
}
