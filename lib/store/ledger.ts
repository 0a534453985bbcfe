import type { BulkOperation } from '../engine/bulk.ts';
import type { Fetched } from '../engine/mget.ts';
import { TailraceError } from '../errors.ts';
import { parseJson } from '../json/parse.ts';
import { stringifyJson } from '../json/stringify.ts';
import { checkFormat, FORMAT } from './format.ts';
import type { Rank } from './position.ts';

/** Where one copy of a document is. */
export interface Address {
  generation: number;
  routing?: string;
}

export interface FormerAddress extends Address {
  /** The `order` of the claim that left it. */
  since: number;
  /** A rebuild's fill left it, and only in the index of this number. Any other keeps its copy until the next claim. */
  only?: number;
}

/** What the ledger remembers of one document id. */
export interface Entry {
  /** Of the winning change. Absent while only backfill, repair or adoption has written the document. */
  position?: Rank;
  /** Of a row that can move within a family: its last delete from each table, unless `position` is that. */
  deletes?: readonly Rank[];
  /** The content was read from the database, so it may be newer than `position`. */
  reloaded?: boolean;
  /** Rises with every claim. The document's version follows from it. */
  order: number;
  /** Of the live document. */
  address?: Address;
  former: readonly FormerAddress[];
  /** When the document was deleted, or when it expires. The entry may be pruned a retention period later. */
  goneAt?: number;
  /** Of what is written at this `order`, and of how it is indexed. It does not say that the write was made. */
  digest?: string;
  /** The change at `position` had that digest too, and wrote nothing. */
  skipped?: boolean;
}

/** An entry as it was read: replacing it fails if it has changed since. */
export interface VersionedEntry {
  entry: Entry;
  seqNo: number;
  primaryTerm: number;
  /** The engine's count of its writes. */
  version: number;
}

/**
 * A worker that knows no digest writes a redelivery under the entry as it is, perhaps with an older transformer,
 * and the digest would then be false. With this for `deleted`, it ranks the redelivery higher and makes a new claim.
 */
const JUST_BELOW = -1;

/** The sequence is JSON text, since it may hold integers of any width. */
type StoredRank = Omit<Rank, 'sequence' | 'deleted'> & {
  sequence: string;
  deleted?: boolean | typeof JUST_BELOW;
};

export interface StoredEntry extends Omit<Entry, 'position' | 'deletes' | 'former'> {
  format: number;
  position?: StoredRank;
  deletes?: StoredRank[];
  former?: readonly FormerAddress[];
  /** For a live document: when it left its oldest former address. */
  movedAt?: number;
}

/** Only what maintenance searches by is indexed. */
export const LEDGER_MAPPINGS = {
  dynamic: false,
  _meta: { format: FORMAT },
  properties: {
    position: { type: 'object', enabled: false },
    former: { type: 'object', enabled: false },
    address: { properties: { generation: { type: 'integer', doc_values: false } } },
    goneAt: { type: 'long' },
    movedAt: { type: 'long' },
  },
};

export function sameAddress(a: Address | undefined, b: Address | undefined): boolean {
  return a?.generation === b?.generation && a?.routing === b?.routing;
}

/** Undefined if there is no entry. Throws if that cannot be told. */
export function entryIn(fetched: Fetched<StoredEntry> | undefined): VersionedEntry | undefined {
  if (fetched?.found === false) return undefined;
  const {
    _source: stored,
    _seq_no: seqNo,
    _primary_term: primaryTerm,
    _version: version = 0,
    error,
  } = fetched ?? {};
  if (!stored || seqNo === undefined || primaryTerm === undefined) {
    const remedy = error?.type === 'index_not_found_exception' ? 'Run `tailrace apply`.' : error?.reason;
    throw new TailraceError(`The ledger cannot be read (${error?.type}). ${remedy}`);
  }
  checkFormat('A ledger entry', stored.format);
  const { position, deletes, reloaded, order, address, former, goneAt, digest, skipped } = stored;
  // An entry that was damaged by hand must still be replaceable, or nothing could repair it.
  const entry: Entry = {
    position: readPosition(position),
    deletes: Array.isArray(deletes) ? deletes.flatMap((one) => readPosition(one) ?? []) : undefined,
    reloaded,
    order: Number.isSafeInteger(order) ? order : 0,
    address,
    former: Array.isArray(former) ? former.filter((one) => Number.isSafeInteger(one?.since)) : [],
    goneAt,
    digest,
    skipped,
  };
  return { entry, seqNo, primaryTerm, version };
}

function readPosition(stored: StoredRank | undefined): Rank | undefined {
  try {
    const sequence = stored && parseJson(stored.sequence);
    if (!stored || !Array.isArray(sequence)) return undefined;
    return { ...stored, sequence, deleted: stored.deleted === true || undefined };
  } catch {
    return undefined;
  }
}

/** Replaces the entry that was read, or creates the first one. Either way it conflicts if another got there first. */
export function putEntry(id: string, entry: Entry, over: VersionedEntry | undefined): BulkOperation {
  const { position, deletes, reloaded, order, address, former, goneAt, digest, skipped } = entry;
  const stored: StoredEntry = { format: FORMAT, order };
  // Set one by one, since members that are undefined cost as much to write as the others.
  if (position) stored.position = storedPosition(position, digest !== undefined && !reloaded);
  if (deletes?.length) stored.deletes = deletes.map((one) => storedPosition(one, false));
  if (reloaded) stored.reloaded = true;
  if (address) stored.address = address;
  if (former.length > 0) stored.former = former;
  if (goneAt !== undefined) stored.goneAt = goneAt;
  if (address && former[0]) stored.movedAt = former[0].since;
  if (digest !== undefined) stored.digest = digest;
  if (skipped) stored.skipped = true;
  const action = over ? `{"index":${guarded(id, over)}}` : `{"create":{"_id":${JSON.stringify(id)}}}`;
  return `${action}\n${JSON.stringify(stored)}\n`;
}

function storedPosition(rank: Rank, isJustBelow: boolean): StoredRank {
  const deleted = rank.deleted || (isJustBelow ? JUST_BELOW : undefined);
  return { ...rank, sequence: stringifyJson(rank.sequence), deleted };
}

export function deleteEntry(id: string, stored: VersionedEntry): BulkOperation {
  return `{"delete":${guarded(id, stored)}}\n`;
}

function guarded(id: string, { seqNo, primaryTerm }: VersionedEntry): string {
  return `{"_id":${JSON.stringify(id)},"if_seq_no":${seqNo},"if_primary_term":${primaryTerm}}`;
}
