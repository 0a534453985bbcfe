import type { IndexDefinition } from '../../mapping/define-index.ts';
import type { Entry } from '../../store/ledger.ts';
import type { Document } from '../../sync/transform.ts';
import { expiryOf } from '../../sync/ttl.ts';
import type { FoundCopy } from '../documents/copies.ts';
import { type Contents, differingFields } from './contents.ts';

export type Drift = 'missing' | 'stale' | 'surplus' | 'duplicate';

export interface Difference {
  kind: Drift;
  /** Names fields and places, never values. */
  detail: string;
  /** Stays the same for as long as no worker has touched what is wrong. */
  state: string;
  /** The top-level fields that differ, if nothing else does. */
  fields?: string[];
}

/** All that is known of one id. */
export interface Sighting {
  /** Absent if the id must not be in the index. */
  document?: Document;
  copies: readonly (FoundCopy & { generation?: number })[];
  entry?: Entry;
  /** The fields whose vectors are not those of their text. */
  wrongVectors?: readonly string[];
}

/** A version this far ahead of the clock cannot be another machine's idea of now. */
const CLOCK_SKEW_MS = 60_000;

export function compare(
  index: IndexDefinition,
  { document, copies, entry, wrongVectors }: Sighting,
  contents: Contents,
  now: number,
): Difference | undefined {
  const [copy] = copies;
  if (!document) {
    const live = copies.filter((one) => !awaitsExpiry(index, one, now));
    return live.length > 0 ? differing('surplus', `in ${placesOf(live)}`, live) : undefined;
  }
  if (!copy) return { kind: 'missing', detail: 'no document', state: String(entry?.order) };
  if (copies.length > 1) {
    const older = copies.toSorted((a, b) => Number(b.version) - Number(a.version)).slice(1);
    return differing('duplicate', `in ${placesOf(copies)}`, older);
  }
  if (copy.routing !== document.routing) return differing('stale', 'under another routing', copies);
  const fields = differingFields(contents, document.source, copy.source ?? {});
  if (fields.length > 0) return { ...differing('stale', `differs in ${fields.join(', ')}`, copies), fields };
  if (wrongVectors) return differing('stale', `differs in the vectors of ${wrongVectors.join(', ')}`, copies);

  // The document is right today, but its next change would miss it or be refused.
  if (
    !entry?.address ||
    entry.address.generation !== copy.generation ||
    entry.address.routing !== copy.routing
  ) {
    return differing('stale', 'the ledger does not know where it is', copies);
  }
  const outranksLedger = copy.version > 2 * Math.max(entry.order + 1, now + CLOCK_SKEW_MS);
  return outranksLedger ? differing('stale', 'its version is ahead of the ledger', copies) : undefined;
}

function differing(kind: Drift, detail: string, wrong: readonly FoundCopy[]): Difference {
  return {
    kind,
    detail,
    state: wrong
      .map(({ version }) => version)
      .sort()
      .join(),
  };
}

function placesOf(copies: readonly FoundCopy[]): string {
  return copies
    .map(({ index }) => index)
    .sort()
    .join(', ');
}

function awaitsExpiry(index: IndexDefinition, { source = {} }: FoundCopy, now: number): boolean {
  return index.ttl !== undefined && (expiryOf(index, index.ttl, source) ?? now + 1) <= now;
}
