import { type Choosing, rowsCanMove } from '../config/family.ts';
import { joinId, looseKeyOf, respelled } from '../config/ids.ts';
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

/** The transformer's own rows with these keys. A key that no row could give, by its spelling, has none. */
export async function readOwnRows(
  transformer: Transformer,
  from: RowSource,
  keys: readonly Key[],
  options: ReadOptions,
): Promise<RowsById> {
  const read = async (wanted: readonly Key[]): Promise<Row[]> =>
    wanted.length === 0 ? [] : from.read(transformer.key, wanted, choosing(transformer, options));
  const possible = transformer.keyReaders
    ? keys.filter((key) => nameOf(respelled(transformer, key)) === nameOf(key))
    : keys;
  const rows = await read(possible);
  const others = await read(otherSpellings(transformer, possible, rows));
  return byId(
    transformer,
    [...rows, ...others].filter((row) => owns(transformer, row)),
  );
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
