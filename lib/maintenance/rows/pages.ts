import { type BookmarkedPage, splitCursor, withBookmarkOf } from '../../config/bookmarks.ts';
import { scanColumns } from '../../config/family.ts';
import { joinId, looseKeyOf, plainKeyOf } from '../../config/ids.ts';
import { type KeyPage, keyScanOf } from '../../config/key-scan.ts';
import type { Key, ReadOptions } from '../../config/row-source.ts';
import { ConfigError } from '../../errors.ts';
import type { Row } from '../../events/change.ts';
import { owns } from '../../sync/owns.ts';
import { choosing, UNFINDABLE } from '../../sync/rows.ts';
import { type Readable, rowsById } from './readable.ts';

/** A row's place in a scan: its key as the database spells it, in a family its table too, and any bookmark. */
export type Cursor = Key;

export interface Keyed {
  key: Key;
  id: string;
  cursor: Cursor;
  row: Row;
  /** Its reader's spelling does not find it, so `key` and `id` have the database's, which is rejected. */
  isUnfindable?: boolean;
}

export type Keys = Omit<Keyed, 'row'>[];

export interface Scanned<Items = Keyed[]> {
  /** Those that the transformer owns. */
  page: Items;
  /** How many rows were read. */
  count: number;
  /** Of the last of those. Absent after the last row. */
  last?: Cursor;
}

export const PAGE_SIZE = 1000;

export interface Paging {
  after?: Cursor;
  limit: number;
  signal?: AbortSignal;
}

/** All of a transformer's rows after a cursor, in the database's order. */
export async function* pagesOf(
  transformer: Readable,
  { after, limit, signal }: Paging,
): AsyncGenerator<Scanned> {
  for (let last = after; !signal?.aborted; ) {
    const scanned = await rowPage(transformer, { after: last, limit, signal });
    if (!scanned.last) return;
    last = scanned.last;
    yield scanned;
  }
}

export async function rowPage(
  transformer: Readable,
  { after, limit, signal }: Paging,
  commits: ReadOptions['commits'] = [],
): Promise<Scanned> {
  const options = choosing(transformer, { commits, signal });
  // Only a database's own `scan` has a key scan.
  const page: BookmarkedPage = { after, limit, ...(keyScanOf(transformer.from) && { bookmarks: true }) };
  const rows = await transformer.from.scan(columnsOf(transformer), page, options);
  return checked(transformer, rows, { after, signal });
}

/** The same, without reading more than the keys where the source can do that. */
export async function keyPage(
  transformer: Readable,
  { after, limit, signal }: Paging,
): Promise<Scanned<Keys>> {
  const rows = await scanKeys(transformer, { after, limit, bookmarks: true }, signal);
  return rows
    ? checked(transformer, rows, { after, signal })
    : rowPage(transformer, { after, limit, signal });
}

/** Undefined if the source can only give whole rows. */
export function scanKeys(
  transformer: Readable,
  page: KeyPage,
  signal?: AbortSignal,
): Promise<Row[]> | undefined {
  return keyScanOf(transformer.from)?.(
    columnsOf(transformer),
    page,
    choosing(transformer, { commits: [], signal }),
  );
}

function columnsOf({ from, key }: Readable): readonly string[] {
  return scanColumns(from, key);
}

export function cursorOf(transformer: Readable, row: Row): Cursor {
  return withBookmarkOf(row, plainKeyOf({ key: columnsOf(transformer) }, row));
}

/** Of the row that a scan had reached. Undefined if the scan was by other columns. */
export function idAt(transformer: Readable, cursor: Cursor): string | undefined {
  const columns = columnsOf(transformer);
  const { key } = splitCursor(columns, cursor);
  if (columns.length !== key.length) return undefined;
  const row = Object.fromEntries(columns.map((column, at) => [column, key[at]]));
  return joinId(transformer.idPrefix, looseKeyOf(transformer, row));
}

async function checked(
  transformer: Readable,
  rows: readonly Row[],
  { after, signal }: Omit<Paging, 'limit'>,
): Promise<Scanned> {
  const cursors = rows.map((row) => cursorOf(transformer, row));
  const all = after ? [after, ...cursors] : cursors;
  if (new Set(all.map((cursor) => joinId(undefined, cursor))).size < all.length) {
    throw new ConfigError(
      `\`from\` of "${transformer.type}" returned a key twice. Make it return one row for each key, in key order.`,
    );
  }
  const page = rows.flatMap((row, at): Keyed | [] => {
    if (!owns(transformer, row)) return [];
    const key = looseKeyOf(transformer, row);
    return { key, id: joinId(transformer.idPrefix, key), cursor: cursors[at] as Cursor, row };
  });
  return {
    page: transformer.keyReaders ? await findable(transformer, page, signal) : page,
    count: rows.length,
    last: cursors.at(-1),
  };
}

/** Marks the rows that a read by their ids would take for deleted. */
async function findable(transformer: Readable, page: Keyed[], signal?: AbortSignal): Promise<Keyed[]> {
  const plain = page.map(({ row }) => {
    const key = plainKeyOf(transformer, row);
    return { key, id: joinId(transformer.idPrefix, key) };
  });
  const respelled = plain.filter(({ id }, at) => id !== page[at]?.id).map(({ key }) => key);
  const found = await rowsById(transformer, respelled, signal);
  return page.map((one, at) =>
    found.get(plain[at]?.id ?? '') === UNFINDABLE ? { ...one, ...plain[at], isUnfindable: true } : one,
  );
}
