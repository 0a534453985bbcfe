import { ConfigError, Rejection } from '../errors.ts';
import type { Change, Row } from '../events/change.ts';
import { variableDecimalOf } from '../events/formats/debezium/decimals.ts';
import { stringifyJson } from '../json/stringify.ts';
import { withRowAtHand } from './columns/at-hand.ts';
import { keyReadersIn, readText, respellingOf } from './key-readers.ts';
import type { Key } from './row-source.ts';
import type { Transformer } from './transformer.ts';

/** The engine refuses a whole request over one longer id. */
const MAX_ID_BYTES = 512;

/** A key's value as text, so that 17 and "17" are the same key. */
export function keyText(value: unknown): string {
  return typeof value === 'object' ? (variableDecimalOf(value) ?? stringifyJson(value)) : String(value);
}

function keyValue(row: Row, column: string): unknown {
  const value = Object.hasOwn(row, column) ? row[column] : undefined;
  if (value !== undefined && value !== null) return value;
  throw new Rejection(
    `The key column "${column}" is ${value === null ? 'null' : 'missing'}. Set \`key\` to the table's primary key, or make the source send this column, in deletes too.`,
  );
}

type Producer = Change['producer'];

/** Throws if a reader refuses its column. */
export function keyOf(transformer: Transformer, row: Row, producer?: Producer): Key {
  return transformer.key.map((column) => {
    const text = readKeyColumn(transformer, row, column, producer);
    if (text !== undefined) return text;
    throw new Rejection(
      `The key column "${column}" is not what its reader in \`key\` takes. Correct the row, or the reader.`,
    );
  });
}

/** As `keyOf`, but a value that its reader refuses stays as it is, so that its row can be named. */
export function looseKeyOf(transformer: Transformer, row: Row): Key {
  return transformer.key.map((column) => spelled(transformer, row, column));
}

/** As the source spells it, whatever the readers would make of it. */
export function plainKeyOf({ key }: Pick<Transformer, 'key'>, row: Row): Key {
  return key.map((column) => keyText(keyValue(row, column)));
}

/** A key that did not come from a row, as the row's own would be spelled. */
export function respelled(transformer: Transformer, key: Key, producer?: Producer): Key {
  if (!transformer.keyReaders) return key;
  const row = Object.fromEntries(transformer.key.map((column, at) => [column, key[at]]));
  return transformer.key.map((column) => spelled(transformer, row, column, producer));
}

export function spelled(transformer: Transformer, row: Row, column: string, producer?: Producer): string {
  return readKeyColumn(transformer, row, column, producer) ?? keyText(row[column]);
}

function readKeyColumn(
  { type, keyReaders, from }: Transformer,
  row: Row,
  column: string,
  producer: Producer,
): string | undefined {
  const value = keyValue(row, column);
  const reader = keyReaders?.get(column);
  if (!reader) return keyText(value);
  const read = attempt(() =>
    withRowAtHand(row, producer, (given) => readText(reader, reader.safeParse(given[column]).data)),
  );
  if (read === undefined || read === null) return undefined;
  const text = keyText(read);
  if (!from || respellingOf(reader) || text === keyText(value)) return text;
  throw new ConfigError(
    `The reader of the key column "${column}" of "${type}" changes its value, so the database would not find the row by it. Use column.uuid(), id(), decimal(), boolean(), date() or timestamp() without a zone.`,
  );
}

/** What a user's reader throws may quote the value. */
function attempt(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** The key under which an earlier release stored this row's document, if it took an undecoded decimal for text. */
export function undecodedKeyOf(transformer: Transformer, row: Row): Key | undefined {
  const { key } = transformer;
  // With other readers the ids have changed anyway, and a repair is owed.
  if (!key.some((column) => variableDecimalOf(row[column]) !== undefined) || keyReadersIn(transformer))
    return undefined;
  return key.map((column) =>
    typeof row[column] === 'object' ? stringifyJson(row[column]) : String(row[column]),
  );
}

export function joinId(prefix: string | undefined, key: Key): string {
  const id = key.length === 1 ? escaped(key[0] as string) : key.map(escaped).join(':');
  return prefix === undefined ? id : `${prefix}:${id}`;
}

function escaped(value: string): string {
  return value.includes('%') || value.includes(':') ? value.replace(/[%:]/g, encodeURIComponent) : value;
}

export function idOf({ idPrefix }: Transformer, key: Key): string {
  const id = joinId(idPrefix, key);
  const fault = faultIn(key, id);
  if (fault)
    throw new Rejection(
      `The key ${fault}, so it cannot be a document's id. Correct the row, or choose another \`key\`.`,
    );
  return id;
}

function faultIn(key: Key, id: string): string | undefined {
  if (key.every((value) => value === '')) return 'is empty';
  if (id.length * 3 > MAX_ID_BYTES && Buffer.byteLength(id) > MAX_ID_BYTES)
    return `is longer than ${MAX_ID_BYTES} bytes`;
  return id.isWellFormed() ? undefined : 'is not valid Unicode';
}

/** The key that gives this id, if the transformer could have made it. */
export function keyOfId({ idPrefix, key: columns }: Transformer, id: string): Key | undefined {
  const key = id
    .split(':')
    .slice(idPrefix === undefined ? 0 : 1)
    .map((value) => value.replaceAll('%3A', ':').replaceAll('%25', '%'));
  return key.length === columns.length && joinId(idPrefix, key) === id ? key : undefined;
}
