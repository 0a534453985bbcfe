import { ImpossibleKeys } from '../../../config/impossible-keys.ts';
import { type KeyPage, withKeyScan } from '../../../config/key-scan.ts';
import type { Key, RowSource } from '../../../config/row-source.ts';
import type { Row } from '../../../events/change.ts';
import { inspect } from '../inspect/inspect.ts';
import type { ColumnType } from '../kinds.ts';
import { amongSql, pageClause, quote } from '../sql.ts';
import { describeTable, type Table } from '../tables.ts';
import type { Reader } from './reader.ts';
import { parameterOf, type Session } from './session.ts';

/** `relation` is SQL: a quoted table or a subquery. `label` names it in errors. */
export function rowSource(
  reader: Reader,
  relation: string,
  label: string,
  finish = async (_: Session, rows: Row[]): Promise<Row[]> => rows,
): RowSource {
  const from = `from ${relation} as source`;

  /** Asked each time, because a key can be widened under a warm worker. */
  async function typesOf(session: Session, columns: readonly string[]): Promise<ColumnType[]> {
    return (await session.select(`select ${columns.join(', ')} ${from} limit 0`)).types;
  }

  const lookUps = new Map<string, Promise<Table | undefined>>();

  /** Questions about one table that are asked together share a look-up. Its answer is not kept. */
  function lookUp(table: string): Promise<Table | undefined> {
    const underWay =
      lookUps.get(table) ??
      reader
        .run(`look up ${table}`, { commits: [] }, ({ client }) => describeTable(client, table))
        .finally(() => lookUps.delete(table));
    lookUps.set(table, underWay);
    return underWay;
  }

  async function page(
    session: Session,
    keyColumns: readonly string[],
    list: string,
    { after, until, limit, reversed }: KeyPage,
  ): Promise<Row[]> {
    const columns = keyColumns.map(qualified);
    const types = after || until ? await typesOf(session, columns) : [];
    const bounds = [after ?? [], until ?? []].flatMap((key) =>
      key.map((text, at) => parameterOf(text, types[at]?.kind)),
    );
    const clause = pageClause(columns, !!after, 1, { ends: !!until, reversed });
    return (await session.select(`select ${list} ${from} ${clause}`, [limit, ...bounds])).rows;
  }

  return {
    read: (keyColumns, keys, options) =>
      reader.run(`read ${label}`, options, async (session) => {
        const columns = keyColumns.map(qualified);
        const types = await typesOf(session, columns);
        await checkKeys(session, keys, types, label);
        const lists = types.map((type, at) => keys.map((key) => parameterOf(key[at] ?? '', type.kind)));
        const { rows } = await session.select(`select * ${from} where ${amongSql(columns, types)}`, lists);
        return finish(session, rows);
      }),

    scan: withKeyScan(
      (key, { after, limit }, options) =>
        reader.run(`scan ${label}`, options, async (session) =>
          finish(session, await page(session, key, '*', { after, limit })),
        ),
      (key, wanted, options) =>
        reader.run(`scan ${label}`, options, (session) =>
          page(session, key, key.map(qualified).join(', '), wanted),
        ),
    ),

    revealsOldValue: async (table, column) => (await lookUp(table))?.identity.includes(column) ?? false,

    inspect: (usage) => inspect(reader, relation, usage),

    close: reader.close,
  };
}

function qualified(column: string): string {
  return `source.${quote(column)}`;
}

/** Such a key finds no row, which must not pass for a delete. */
async function checkKeys(
  session: Session,
  keys: readonly Key[],
  types: ColumnType[],
  label: string,
): Promise<void> {
  let possible = keys;
  for (const [at, type] of types.entries()) {
    const valid = new Set(
      await session.valuesAmong(
        possible.map((key) => key[at] ?? ''),
        type,
      ),
    );
    possible = possible.filter((key) => valid.has(key[at] ?? ''));
  }
  if (possible.length === keys.length) return;
  const valid = new Set(possible);
  throw new ImpossibleKeys(
    `The key is not a value of the key column of ${label}. Make the source spell it as a query does: Debezium sends dates and timestamps as numbers unless it includes their schema.`,
    keys.filter((key) => !valid.has(key)),
  );
}
