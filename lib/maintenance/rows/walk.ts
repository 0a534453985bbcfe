import { keyOf } from '../../config/ids.ts';
import { keyScanOf } from '../../config/key-scan.ts';
import type { Key } from '../../config/row-source.ts';
import type { Paging, Readable } from './pages.ts';

/** A way through a transformer's rows, which can be stored and taken up again. */
export interface Walk {
  after?: Key;
  /** The last key when it began. Later rows come as events, and a slow walk would never catch up with them. */
  until?: Key;
  ended?: boolean;
}

/** The next page, by `rowPage` or `keyPage`, and the walk after it. Only the last page can be empty. */
export async function walkOn<Item extends { key: Key }>(
  transformer: Readable,
  walk: Walk,
  { limit, signal }: Omit<Paging, 'after'>,
  pageOf: (transformer: Readable, paging: Paging) => Promise<Item[]>,
): Promise<{ page: Item[]; walk: Walk }> {
  const scan = keyScanOf(transformer.from);
  const options = { commits: [], signal };
  let { after, until } = walk;
  if (!after) {
    const [last] = (await scan?.(transformer.key, { limit: 1, reversed: true }, options)) ?? [];
    until = last && keyOf(transformer, last);
  }
  const page: Item[] = [];
  // A source may give a short page anywhere, so only an empty one is the end.
  while (page.length < limit) {
    const more = await pageOf(transformer, { after, limit: limit - page.length, signal });
    page.push(...more);
    after = more.at(-1)?.key ?? after;
    const isPastEnd =
      more.length === 0 ||
      (until && (await scan?.(transformer.key, { after, until, limit: 1 }, options))?.length === 0);
    if (isPastEnd) return { page, walk: { after, until, ended: true } };
  }
  return { page, walk: { after, until } };
}
