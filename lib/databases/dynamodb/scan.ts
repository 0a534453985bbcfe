import { setBookmark, splitCursor } from '../../config/bookmarks.ts';
import type { KeyPage } from '../../config/key-scan.ts';
import type { Key } from '../../config/row-source.ts';
import { ConfigError } from '../../errors.ts';
import type { Row } from '../../events/change.ts';
import { plainItem } from '../../events/formats/dynamodb/attributes.ts';
import type { Table } from './catalog.ts';
import type { Client, Item } from './client.ts';
import { itemKeyOf, keyNames, keyTextOf } from './keys.ts';

export interface Scan {
  client: Client;
  table: Table;
  /** The transformer's `key`. */
  columns: readonly string[];
  onlyKeys: boolean;
  signal?: AbortSignal;
}

/** How far one segment has been read: up to this key, which is empty at the start. A bookmark lists them all. */
type Place = Key | 'ended';

const SEGMENTS = 4;

/** As a record of the stream gives it. */
export function rowOf(item: Item): Row {
  return plainItem(item, 'Item', String);
}

/** One page, which is empty only at the end of the table. */
export async function scanPage(scan: Scan, { after, limit, bookmarks }: KeyPage): Promise<Row[]> {
  const { key, bookmark } = splitCursor(scan.columns, after ?? []);
  if (bookmarks && (!after || bookmark))
    return scanSegments(scan, bookmark ? JSON.parse(bookmark) : Array(SEGMENTS).fill([]), limit);
  // A bookmark's key says nothing of the other segments, so a caller that no longer keeps them starts again.
  const start = after && !bookmark ? startKey(scan.table, scan.columns, key) : undefined;
  return (await nextItems(scan, start, limit)).items.map(rowOf);
}

async function scanSegments(scan: Scan, places: Place[], limit: number): Promise<Row[]> {
  const { table } = scan;
  const rows: Row[] = [];
  while (rows.length === 0) {
    const open = places.flatMap((place, at) => (place === 'ended' ? [] : { place, at })).slice(0, limit);
    if (open.length === 0) break;
    const parts = await Promise.all(
      open.map(async ({ place, at }, nth) => {
        const start = place.length > 0 ? startKey(table, keyNames(table), place) : undefined;
        const share = Math.floor((limit + nth) / open.length);
        return {
          at,
          ...(await nextItems(scan, start, share, { Segment: at, TotalSegments: places.length })),
        };
      }),
    );
    for (const { at, items, isLast } of parts) {
      if (items.length === 0) places[at] = 'ended';
      for (const item of items) {
        places[at] = isLast && item === items.at(-1) ? 'ended' : keyTextOf(table, item);
        const row = rowOf(item);
        setBookmark(row, JSON.stringify(places));
        rows.push(row);
      }
    }
  }
  return rows;
}

function startKey(table: Table, columns: readonly string[], key: Key): Item {
  const start = itemKeyOf(table, columns, key);
  if (start) return start;
  throw new ConfigError(
    `The scan of ${table.name} cannot continue, since the table's key has another type now. Run \`tailrace backfill --restart\`.`,
  );
}

/** DynamoDB may answer with no item before the end, which only the lack of a last key marks. */
async function nextItems(
  { client, table, onlyKeys, signal }: Scan,
  start: Item | undefined,
  Limit: number,
  segment?: { Segment: number; TotalSegments: number },
): Promise<{ items: Item[]; isLast: boolean }> {
  // A key's name may be a reserved word, or hold a dot.
  const aliases = Object.fromEntries(keyNames(table).map((name, at) => [`#k${at}`, name]));
  const request = {
    TableName: table.name,
    ConsistentRead: true,
    Limit,
    ...segment,
    ...(onlyKeys && { ProjectionExpression: Object.keys(aliases).join(), ExpressionAttributeNames: aliases }),
  };
  for (let ExclusiveStartKey = start; ; ) {
    const { Items = [], LastEvaluatedKey } = await client.send(
      `scan ${table.name}`,
      signal,
      (dynamodb, options) => dynamodb.scan({ ...request, ExclusiveStartKey }, options),
    );
    if (Items.length > 0 || !LastEvaluatedKey) return { items: Items, isLast: !LastEvaluatedKey };
    ExclusiveStartKey = LastEvaluatedKey;
  }
}
