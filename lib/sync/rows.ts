import { type Choosing, rowsCanMove } from '../config/family.ts';
import { joinId, looseKeyOf, plainKeyOf, respelled } from '../config/ids.ts';
import { ImpossibleKeys } from '../config/impossible-keys.ts';
import { respellingOf } from '../config/key-readers.ts';
import type { Key, ReadOptions, RowSource } from '../config/row-source.ts';
import type { Transformer } from '../config/transformer.ts';
import { Rejection } from '../errors.ts';
import type { Row } from '../events/change.ts';
import { owns, ownsTable } from './owns.ts';

/** By document id. Where several rows have one id, the reason why none of them can be used. */
export type RowsById = Map<string, Row | Rejection>;

/** How a text column may hold a UUID, other than in lower case with hyphens. */
const UUID_SPELLINGS: readonly ((uuid: string) => string)[] = [
  (uuid) => uuid.toUpperCase(),
  (uuid) => uuid.replaceAll('-', ''),
  (uuid) => uuid.replaceAll('-', '').toUpperCase(),
];

/** The options for a family's source, which then leaves out the tables that `owns` refuses. */
export function choosing<Options extends object>(
  transformer: Transformer,
  options: Options,
): Options & Choosing {
  return transformer.owns ? { ...options, takes: (member) => ownsTable(transformer, member) } : options;
}

/**
 * The transformer's own rows with these keys. A key that is not spelled as its readers spell it is no row's id. But if
 * only that spelling finds a row, the row is rejected under both, so that it never passes for deleted.
 */
export async function readOwnRows(
  transformer: Transformer,
  from: RowSource,
  keys: readonly Key[],
  options: ReadOptions,
): Promise<RowsById> {
  async function read(wanted: readonly Key[]): Promise<Row[]> {
    const rows =
      wanted.length > 0 ? await from.read(transformer.key, wanted, choosing(transformer, options)) : [];
    return rows.filter((row) => owns(transformer, row));
  }
  if (!transformer.keyReaders) return byId(transformer, await read(keys));

  const idOf = (key: Key): string => joinId(transformer.idPrefix, key);
  const ownIdOf = (key: Key): string => idOf(respelled(transformer, key));
  const [own, odd] = [
    keys.filter((key) => ownIdOf(key) === idOf(key)),
    keys.filter((key) => ownIdOf(key) !== idOf(key)),
  ];
  const asked = new Set(own.map(idOf));
  const unasked = new Map(
    odd.filter((key) => !asked.has(ownIdOf(key))).map((key) => [ownIdOf(key), respelled(transformer, key)]),
  );
  const first = [...(await read(own)), ...(await amongPossible([...unasked.values()], read))];
  const others = await amongPossible(otherSpellings(transformer, [...own, ...unasked.values()], first), read);
  const found = byId(transformer, [...first, ...others]);
  const lost = await amongPossible(
    odd.filter((key) => !found.has(ownIdOf(key))),
    read,
  );
  for (const id of unasked.keys()) found.delete(id);
  for (const key of lost.map((row) => plainKeyOf(transformer, row))) {
    found.set(idOf(key), UNFINDABLE);
    if (asked.has(ownIdOf(key))) found.set(ownIdOf(key), UNFINDABLE);
  }
  return found;
}

export const UNFINDABLE = new Rejection(
  'The database does not find the row by its key as the reader in `key` spells it. Remove the reader, or correct the row.',
);

/** Reads again without the keys that the columns cannot hold. */
export async function amongPossible<Found>(
  keys: readonly Key[],
  read: (keys: readonly Key[]) => Promise<Found>,
): Promise<Found> {
  try {
    return await read(keys);
  } catch (error) {
    const possible = error instanceof ImpossibleKeys ? keys.filter((key) => !error.keys.has(key)) : keys;
    if (possible.length === keys.length) throw error;
    return amongPossible(possible, read);
  }
}

export function byId(transformer: Transformer, rows: readonly Row[]): RowsById {
  const found: RowsById = new Map();
  for (const row of rows) {
    const id = joinId(transformer.idPrefix, looseKeyOf(transformer, row));
    const other = found.get(id);
    if (!(other instanceof Rejection)) found.set(id, other ? sharedKey(transformer, other, row) : row);
  }
  return found;
}

/** Throws if several rows have the id. */
export function rowOf(rows: RowsById, id: string): Row | undefined {
  const row = rows.get(id);
  if (row instanceof Rejection) throw row;
  return row;
}

function sharedKey(transformer: Transformer, a: Row, b: Row): Rejection {
  const column = ['$table', '$schema'].find((name) => a[name] !== b[name]);
  if (!column || !rowsCanMove(transformer))
    return new Rejection(
      '`from` returned several rows for one key. Make it return one, for instance with GROUP BY.',
    );
  const [first, second] = [a, b].map(({ $schema, $table }) => `${$schema}.${$table}`);
  return new Rejection(
    `Both ${first} and ${second} have a row with this key. If each table numbers its own rows, add '${column}' to \`key\`.`,
  );
}

/** Of the keys with a UUID for which no row was found. */
function otherSpellings(transformer: Transformer, keys: readonly Key[], found: readonly Row[]): Key[] {
  const isUuid = transformer.key.map(
    (column) => respellingOf(transformer.keyReaders?.get(column)) === 'uuid',
  );
  if (!isUuid.includes(true)) return [];
  const known = new Set(found.map((row) => nameOf(looseKeyOf(transformer, row))));
  const others = new Map<string, Key>();
  for (const key of keys.filter((one) => !known.has(nameOf(one)))) {
    for (const spell of UUID_SPELLINGS) {
      const other = key.map((text, at) => (isUuid[at] ? spell(text) : text));
      if (nameOf(other) !== nameOf(key) && nameOf(respelled(transformer, other)) === nameOf(key))
        others.set(nameOf(other), other);
    }
  }
  return [...others.values()];
}

const nameOf = (key: Key): string => JSON.stringify(key);
