import type { Row } from '../events/change.ts';
import type { Key, Page } from './row-source.ts';

// A scan that reads several parts of a table at once cannot continue from one row's key. It gives each row a
// bookmark, which is stored after the key in the row's cursor, and comes back that way in `after`.

export interface BookmarkedPage extends Page {
  /** The caller keeps bookmarks. A user's wrapper may copy the rows, and so lose them. */
  bookmarks?: boolean;
}

/** Tells a bookmark from one more column of a key. */
const MARK = '$bookmark ';

/** Beside the rows, since users' code sees those as they are. */
const bookmarks = new WeakMap<Row, string>();

export function setBookmark(row: Row, bookmark: string): void {
  bookmarks.set(row, MARK + bookmark);
}

export function withBookmarkOf(row: Row, key: Key): Key {
  const bookmark = bookmarks.get(row);
  return bookmark === undefined ? key : [...key, bookmark];
}

export function splitCursor(columns: readonly string[], cursor: Key): { key: Key; bookmark?: string } {
  const last = cursor[columns.length];
  if (!last?.startsWith(MARK)) return { key: cursor };
  return { key: cursor.slice(0, -1), bookmark: last.slice(MARK.length) };
}
