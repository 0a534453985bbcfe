import { type Cursor, cursorOf, type Paging, type Scanned, scanKeys } from './pages.ts';
import type { Readable } from './readable.ts';

/** A way through a transformer's rows, which can be stored and taken up again. */
export interface Walk {
  after?: Cursor;
  /** The last row when it began. Later rows come as events, and a slow walk would never catch up with them. */
  until?: Cursor;
  ended?: boolean;
}

/** The next `limit` rows, by `rowPage` or `keyPage`, and the walk after them. */
export async function walkOn<Item>(
  transformer: Readable,
  walk: Walk,
  { limit, signal }: Omit<Paging, 'after'>,
  pageOf: (transformer: Readable, paging: Paging) => Promise<Scanned<Item[]>>,
): Promise<{ page: Item[]; count: number; walk: Walk }> {
  let { after, until } = walk;
  if (!after) {
    const [last] = (await scanKeys(transformer, { limit: 1, reversed: true }, signal)) ?? [];
    until = last && cursorOf(transformer, last);
  }
  const page: Item[] = [];
  let count = 0;
  // A source may give a short page anywhere, so only an empty one is the end.
  while (count < limit) {
    const more = await pageOf(transformer, { after, limit: limit - count, signal });
    page.push(...more.page);
    count += more.count;
    after = more.last ?? after;
    const isPastEnd =
      !more.last ||
      (until && (await scanKeys(transformer, { after, until, limit: 1 }, signal))?.length === 0);
    if (isPastEnd) return { page, count, walk: { after, until, ended: true } };
  }
  return { page, count, walk: { after, until } };
}
