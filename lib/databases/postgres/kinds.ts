import type { ClientBase } from 'pg';
import type { Notes } from '../../events/formats/notes.ts';
import { notesFor, type Scalar, type ValueKind } from '../../events/formats/postgres-text.ts';

/** By OID. Every other type stays text, `numeric` among them. */
const BUILT_IN: Record<number, Scalar> = {
  16: 'boolean',
  17: 'binary',
  20: 'integer',
  21: 'integer',
  23: 'integer',
  26: 'integer',
  114: 'json',
  700: 'float',
  701: 'float',
  1114: 'timestamp',
  1184: 'timestamp',
  3802: 'json',
};

export interface ColumnType {
  kind: ValueKind;
  /** Quoted, for a cast. It has no length, so the cast cuts nothing off. */
  sql: string;
  /** What it is made of, under its domains and its array. */
  base?: { oid: number; name: string };
}

const TIMESTAMP_WITHOUT_ZONE = 1114;

/** Those of these columns whose times name no zone. */
export function zonelessAmong(columns: readonly string[], types: readonly ColumnType[]): string[] {
  return columns.filter((_, at) => types[at]?.base?.oid === TIMESTAMP_WITHOUT_ZONE);
}

export function notesOf(columns: readonly string[], types: readonly ColumnType[]): Notes {
  return notesFor(
    columns,
    types.map(({ kind }) => kind),
    zonelessAmong(columns, types),
  );
}

/** Follows domains and arrays down to the type that they are made of. */
const RESOLVE = `
  with recursive step(asked, type, arrays, depth) as (
    select oid, oid, 0, 0 from pg_type where oid = any($1)
    union all
    select asked, case when typtype = 'd' then typbasetype else typelem end,
      arrays + (typtype <> 'd')::int, depth + 1
    from step join pg_type on oid = type
    where typtype = 'd' or (typoutput = 'array_out'::regproc and typdelim = ',')
  )
  select distinct on (asked) asked, type, arrays, format_type(asked, -1) as sql, typname as name
  from step join pg_type on oid = type order by asked, depth desc`;

export type TypeLookup = (client: ClientBase, oids: readonly number[]) => Promise<ColumnType[]>;

/** Asks the catalog once for each type. One that has been dropped since is read as text. */
export function createTypeLookup(): TypeLookup {
  const known = new Map<number, ColumnType>();
  return async (client, oids) => {
    const unknown = oids.filter((oid) => !known.has(oid));
    if (unknown.length > 0) {
      type Resolved = { asked: number; type: number; arrays: number; sql: string; name: string };
      for (const { asked, type, arrays, sql, name } of (await client.query<Resolved>(RESOLVE, [unknown]))
        .rows) {
        const scalar = (arrays < 2 && BUILT_IN[type]) || 'text';
        known.set(asked, {
          kind: arrays > 0 ? `${scalar}[]` : scalar,
          sql,
          base: arrays < 2 ? { oid: type, name } : undefined,
        });
      }
    }
    return oids.map((oid) => known.get(oid) ?? { kind: 'text', sql: 'text' });
  };
}
