import { eachAtMost } from '../concurrency.ts';
import { asFamilyScan, type Choosing, MEMBER_COLUMNS, ownColumns } from '../config/family.ts';
import { keyText } from '../config/ids.ts';
import { ImpossibleKeys } from '../config/impossible-keys.ts';
import { type KeyPage, type KeyScan, keyScanOf, withKeyScan } from '../config/key-scan.ts';
import type { Key, ReadOptions, RowSource } from '../config/row-source.ts';
import { ConfigError, TailraceError } from '../errors.ts';
import type { Row } from '../events/change.ts';
import { withColumns } from '../events/formats/notes.ts';

/** A table whose name matches a family's pattern. */
export interface Candidate {
  member: { $schema: string; $table: string };
  /** Absent where tables declare none. */
  columns?: readonly string[];
  /** Why its changes cannot be followed, as what comes after its name. */
  unfit?: string;
}

/** What a database tells of a family. */
export interface Family<Table extends Candidate> {
  pattern: string;
  candidates(options: ReadOptions): Promise<Table[]>;
  rowsOf(table: Table): RowSource;
}

const READS_AT_ONCE = 4;

/** Why a table that matches is no member, for a transformer with this key. A backup copy is the usual one. */
export function whyNoMember({ columns, unfit }: Candidate, key: readonly string[]): string | undefined {
  const lacking = columns && ownColumns(key).find((column) => !columns.includes(column));
  return lacking === undefined ? unfit : `has no column "${lacking}"`;
}

export function nameOf({ member }: Candidate): string {
  return `${member.$schema}.${member.$table}`;
}

export function noMembers(pattern: string): string {
  return `No table that has the key matches "${pattern}". Correct the pattern, or put its schema or "*." before it. If its last table was dropped, make an empty one, or remove the transformer.`;
}

/** The rows of all of a family's tables, each with its `$schema` and `$table`. The tables are looked up at each use. */
export function familySource<Table extends Candidate>(family: Family<Table>): RowSource {
  async function membersFor(key: readonly string[], options: ReadOptions & Choosing): Promise<Table[]> {
    const members = (await family.candidates(options)).filter(
      (table) => !whyNoMember(table, key) && (options.takes?.(table.member) ?? true),
    );
    if (members.length > 0) return members.sort((a, b) => compare(placeOf(a), placeOf(b)));
    // Taken for empty, the wrong database would have every document deleted.
    throw new TailraceError(noMembers(family.pattern));
  }

  const scanWith =
    (scanOf: (source: RowSource) => KeyScan): KeyScan =>
    async (key, page, options) => {
      if (page.after && MEMBER_COLUMNS.some((column, at) => key[at] !== column))
        throw new ConfigError(
          `Give db.table('${family.pattern}') its own \`scan\`: a wrapper cannot continue one.`,
        );
      const members = await membersFor(key, options);
      const rows: Row[] = [];
      for (const table of page.reversed ? members.reverse() : members) {
        if (rows.length >= page.limit) break;
        const part = partIn(table, { ...page, limit: page.limit - rows.length });
        const own = part ? await fill(scanOf(family.rowsOf(table)), ownColumns(key), part, options) : [];
        for (const row of own) rows.push(withColumns(row, table.member));
      }
      return rows;
    };

  return {
    read: async (key, keys, options) => readAll(family, await membersFor(key, options), key, keys, options),
    scan: asFamilyScan(
      withKeyScan(
        scanWith(({ scan }) => scan),
        scanWith((source) => keyScanOf(source) ?? source.scan),
      ),
    ),
  };
}

function placeOf({ member }: Candidate): Key {
  return [member.$schema, member.$table];
}

function compare([aSchema = '', aTable = '']: Key, [bSchema = '', bTable = '']: Key): number {
  const [a, b] = aSchema === bSchema ? [aTable, bTable] : [aSchema, bSchema];
  return a < b ? -1 : a > b ? 1 : 0;
}

/** The part of a page of the family that lies in this table. */
function partIn(table: Candidate, { after, until, ...page }: KeyPage): KeyPage | undefined {
  const fromStart = after ? compare(placeOf(table), after) : 1;
  const fromEnd = until ? compare(placeOf(table), until) : -1;
  if (fromStart < 0 || fromEnd > 0) return undefined;
  const within = (cursor: Key | undefined): Key | undefined => cursor?.slice(MEMBER_COLUMNS.length);
  return {
    ...page,
    after: fromStart === 0 ? within(after) : undefined,
    until: fromEnd === 0 ? within(until) : undefined,
  };
}

/** A source may give a short page anywhere, so a table is left only after an empty one. */
async function fill(
  scan: KeyScan,
  key: readonly string[],
  page: KeyPage,
  options: ReadOptions,
): Promise<Row[]> {
  let rows = await scan(key, page, options);
  for (let more = rows; more.length > 0 && rows.length < page.limit; ) {
    const after = key.map((column) => keyText(more.at(-1)?.[column]));
    more = await scan(key, { ...page, after, limit: page.limit - rows.length }, options);
    rows = rows.concat(more);
  }
  return rows;
}

/** Asks each table for the keys that can be in it. */
async function readAll<Table extends Candidate>(
  { rowsOf }: Family<Table>,
  members: readonly Table[],
  key: readonly string[],
  keys: readonly Key[],
  options: ReadOptions,
): Promise<Row[]> {
  const [schemaAt, tableAt] = MEMBER_COLUMNS.map((column) => key.indexOf(column)) as [number, number];
  const rows: Row[] = [];
  const possible = new Set<Key>();
  const refused = new Map<Key, ImpossibleKeys>();

  async function readIn(table: Table, wanted: readonly Key[]): Promise<void> {
    if (wanted.length === 0) return;
    const own = wanted.map((one) => one.filter((_, at) => at !== schemaAt && at !== tableAt));
    try {
      for (const row of await rowsOf(table).read(ownColumns(key), own, options))
        rows.push(withColumns(row, table.member));
      for (const one of wanted) possible.add(one);
    } catch (error) {
      if (!(error instanceof ImpossibleKeys)) throw error;
      // A key that is too wide for one table may be in another.
      const isRefused = (at: number): boolean => error.keys.has(own[at] as Key);
      for (const one of wanted.filter((_, at) => isRefused(at))) refused.set(one, error);
      await readIn(
        table,
        wanted.filter((_, at) => !isRefused(at)),
      );
    }
  }

  await eachAtMost(READS_AT_ONCE, members, (table) => {
    const { $schema, $table } = table.member;
    const fits = (one: Key): boolean =>
      (one[schemaAt] ?? $schema) === $schema && (one[tableAt] ?? $table) === $table;
    return readIn(table, keys.filter(fits));
  });
  const impossible = [...refused].filter(([one]) => !possible.has(one));
  if (impossible[0])
    throw new ImpossibleKeys(
      impossible[0][1].message,
      impossible.map(([one]) => one),
    );
  return rows;
}
