import type { Collection } from 'mongodb';
import { isFamily } from '../../../config/family.ts';
import { type KeyScan, withKeyScan } from '../../../config/key-scan.ts';
import type { ReadOptions, RowSource } from '../../../config/row-source.ts';
import { TailraceError } from '../../../errors.ts';
import type { Row } from '../../../events/change.ts';
import { familySource, nameOf } from '../../family.ts';
import { inspect } from '../checks.ts';
import { collectionNamed, collectionOf, listedAs, listedIn } from '../collections.ts';
import type { Connection } from '../server.ts';
import type { Reader } from './reader.ts';
import { type PageEnds, scanPage } from './scan.ts';
import { findByKeys, inSession, type Session } from './session.ts';

/** The documents of a collection, or of all that a pattern matches. */
export function collectionSource(reader: Reader, ends: PageEnds, name: string): RowSource {
  const rows = isFamily(name)
    ? familySource({
        pattern: name,
        candidates: ({ signal }) => reader.run(`look up ${name}`, (open) => listedAs(open, name), signal),
        rowsOf: (one) => rowsIn(reader, ends, nameOf(one), async (open) => collectionOf(open, one)),
      })
    : rowsIn(reader, ends, name, (open) => collectionNamed(open, name));
  return {
    ...rows,
    revealsOldValue: async (table, column) =>
      column === '_id' ||
      reader.run(`look up ${table}`, async (open) => (await listedAs(open, table))[0]?.hasPreImages ?? false),
    inspect: (usage) => reader.run(`look at ${name}`, (open) => inspect(open, name, usage)),
    close: reader.close,
  };
}

function rowsIn(
  reader: Reader,
  ends: PageEnds,
  label: string,
  locate: (connection: Connection) => Promise<Collection>,
): RowSource {
  function run(
    columns: readonly string[],
    options: ReadOptions,
    work: (session: Session) => Promise<Row[]>,
  ): Promise<Row[]> {
    async function read(connection: Connection): Promise<Row[]> {
      const collection = await locate(connection);
      const rows = await inSession(connection, collection, columns, options, work);
      if (rows.length === 0) await requireDatabase(connection, collection);
      return rows;
    }
    return reader.run(`read ${label}`, read, options.signal);
  }
  const scanOf =
    (wanted: 'rows' | 'keys'): KeyScan =>
    (columns, page, options) =>
      run(columns, options, (session) => scanPage(session, ends, page, wanted));
  return {
    read: (columns, keys, options) =>
      run(columns, options, async (session) => (await findByKeys(session, keys)).map(({ row }) => row)),
    scan: withKeyScan(scanOf('rows'), scanOf('keys')),
  };
}

/** MongoDB reads any name as empty. That suits a dropped collection, but a mistyped URL must not empty an index. */
async function requireDatabase(
  connection: Connection,
  { dbName, collectionName }: Collection,
): Promise<void> {
  for (const name of [collectionName, undefined])
    if ((await listedIn(connection, dbName, name)).length > 0) return;
  throw new TailraceError(
    `The database ${dbName} has no collections. Correct the database URL. If it was dropped on purpose, create "${collectionName}" again, empty, and its documents can be removed.`,
  );
}
