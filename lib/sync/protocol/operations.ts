import type { BulkOperation } from '../../engine/bulk.ts';
import { type Control, type Target, targetsOf } from '../../store/control.ts';
import type { Entry, FormerAddress } from '../../store/ledger.ts';
import type { Write } from './write.ts';

/** Versions must stay exact as numbers, with room for every later claim. */
export const HIGHEST_ORDER = 2 ** 51;

/** Odd, so that the claim's own removals cannot take the new copy with them when two routings share a shard. */
export const documentVersion = ({ order }: Pick<Entry, 'order'>): number => 2 * order + 1;

export interface Removal extends Omit<FormerAddress, 'since'> {
  version: number;
}

/**
 * The addresses where an older copy could be, each with the version of the claim that left it. A later claim's
 * version would also remove the current copy on a shared shard, and that claim's worker may never write.
 */
export function removalsOf(entry: Entry, now: number): Removal[] {
  const { address, former, goneAt, order } = entry;
  // Expiry leaves no tombstone that lasts, so an older copy can come back where the expired one was.
  const left: readonly FormerAddress[] =
    address && goneAt !== undefined && goneAt <= now ? [...former, { ...address, since: order }] : former;
  return left.map(({ generation, routing, since, only }) => ({
    generation,
    routing,
    only,
    version: 2 * since,
  }));
}

/** Those of these indices that a write or a removal is for. */
export function narrowed(targets: readonly Target[], only: number | undefined): readonly Target[] {
  return only === undefined ? targets : targets.filter(({ number }) => number === only);
}

/** The indices that a write's document goes to. None if only its deletes are due. */
export function dueAt(control: Control, { pending, entry, source, unchanged }: Write): readonly Target[] {
  if (!entry.address || source === undefined || unchanged) return [];
  return narrowed(targetsOf(control, entry.address.generation), pending.changes[0].only);
}

export interface Place {
  /** A write alias. */
  index: string;
  id: string;
  routing?: string;
  version: number;
}

export function putDocument(place: Place, source: string): BulkOperation {
  return `{"index":${versioned(place)}}\n${source}\n`;
}

export function deleteDocument(place: Place): BulkOperation {
  return `{"delete":${versioned(place)}}\n`;
}

function versioned({ index, id, routing, version }: Place): string {
  const routed = routing === undefined ? '' : `,"routing":${JSON.stringify(routing)}`;
  return `{"_index":${JSON.stringify(index)},"_id":${JSON.stringify(id)}${routed},"version":${version},"version_type":"external_gte"}`;
}
