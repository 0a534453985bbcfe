import type { Row } from '../events/change.ts';
import type { BookmarkedPage } from './bookmarks.ts';
import type { Key, ReadOptions, RowSource } from './row-source.ts';

export interface KeyPage extends BookmarkedPage {
  /** No key after this one. */
  until?: Key;
  /** From the last key backwards. A source whose new rows may come anywhere gives none, and then gets no `until`. */
  reversed?: boolean;
}

/** A `scan` whose rows hold only the key's columns. */
export type KeyScan = (keyColumns: readonly string[], page: KeyPage, options: ReadOptions) => Promise<Row[]>;

/** By function, not by source: a user's source may be a copy of one, with a `scan` of its own. */
const keyScans = new WeakMap<RowSource['scan'], KeyScan>();

/** The same `scan`, remembering how its keys alone are read. */
export function withKeyScan(scan: RowSource['scan'], keys: KeyScan): RowSource['scan'] {
  keyScans.set(scan, keys);
  return scan;
}

/** Undefined if the source can only give whole rows. */
export function keyScanOf({ scan }: RowSource): KeyScan | undefined {
  return keyScans.get(scan);
}
