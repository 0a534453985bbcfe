import { eachAtMost } from '../../concurrency.ts';
import { ImpossibleKeys } from '../../config/impossible-keys.ts';
import type { Key } from '../../config/row-source.ts';
import { TailraceError } from '../../errors.ts';
import type { Table } from './catalog.ts';
import { backOff, type Client, type Item, MOST_WAITS, THROTTLED_REMEDY } from './client.ts';
import { itemKeyOf, keyTextOf } from './keys.ts';

/** DynamoDB's limit. */
const KEYS_IN_A_REQUEST = 100;
const REQUESTS_AT_ONCE = 4;

/** The items that exist for these keys, as of now. */
export async function readItems(
  client: Client,
  table: Table,
  columns: readonly string[],
  keys: readonly Key[],
  signal?: AbortSignal,
): Promise<Item[]> {
  const wanted = distinctKeys(table, columns, keys);
  const batches = Array.from({ length: Math.ceil(wanted.length / KEYS_IN_A_REQUEST) }, (_, at) =>
    wanted.slice(at * KEYS_IN_A_REQUEST, (at + 1) * KEYS_IN_A_REQUEST),
  );
  const items: Item[] = [];
  await eachAtMost(REQUESTS_AT_ONCE, batches, async (batch) => {
    items.push(...(await readBatch(client, table.name, batch, signal)));
  });
  return items;
}

/** DynamoDB refuses a request that has one key twice, however it is spelled. */
function distinctKeys(table: Table, columns: readonly string[], keys: readonly Key[]): Item[] {
  const distinct = new Map<string, Item>();
  const impossible: Key[] = [];
  for (const key of keys) {
    const item = itemKeyOf(table, columns, key);
    if (item) distinct.set(JSON.stringify(keyTextOf(table, item)), item);
    else impossible.push(key);
  }
  if (impossible.length === 0) return [...distinct.values()];
  const types = table.key.map(({ name, type }) => `${name} is of type ${type}`).join(', and ');
  throw new ImpossibleKeys(
    `The key is not one that the table ${table.name} can hold: ${types}. Make the source spell it as the stream does, with bytes in base64.`,
    impossible,
  );
}

/** An unprocessed key must never pass for an absent item, whose document would be deleted. */
async function readBatch(client: Client, name: string, batch: Item[], signal?: AbortSignal): Promise<Item[]> {
  const items: Item[] = [];
  for (let Keys = batch, waits = 0; ; waits++) {
    const { Responses, UnprocessedKeys } = await client.send(`read ${name}`, signal, (dynamodb, options) =>
      dynamodb.batchGetItem({ RequestItems: { [name]: { Keys, ConsistentRead: true } } }, options),
    );
    items.push(...(Responses?.[name] ?? []));
    const left = UnprocessedKeys?.[name]?.Keys ?? [];
    if (left.length === 0) return items;
    if (left.length < Keys.length) waits = 0;
    if (waits === MOST_WAITS)
      throw new TailraceError(`DynamoDB keeps leaving keys of ${name} unread. ${THROTTLED_REMEDY}`);
    Keys = left;
    await backOff(waits, signal);
  }
}
