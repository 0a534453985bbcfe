import type { ClientBase, CustomTypesConfig } from 'pg';
import type { Row } from '../../../events/change.ts';
import { withNotes } from '../../../events/formats/notes.ts';
import { parserFor, setColumn, type ValueKind } from '../../../events/formats/postgres-text.ts';
import { isDataException } from '../errors.ts';
import { type ColumnType, notesOf, type TypeLookup } from '../kinds.ts';

export interface Selection {
  columns: string[];
  types: ColumnType[];
  rows: Row[];
}

/** One open transaction. */
export interface Session {
  client: ClientBase;
  select(sql: string, values?: unknown[]): Promise<Selection>;
  typeOf(oid: number): Promise<ColumnType>;
  /** Those of these texts that are values of the type. One that is not would fail the whole query. */
  valuesAmong(texts: readonly string[], type: ColumnType): Promise<string[]>;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

export const AS_PRINTED = { getTypeParser: () => (text: string) => text } as CustomTypesConfig;

/** The usual keys need no round trip to be known good. */
const SURELY_VALID: Record<string, RegExp> = {
  integer: /^-?\d{1,9}$/,
  bigint: /^-?\d{1,18}$/,
  uuid: UUID,
  text: /^[^\0]*$/,
};

export function sessionOn(client: ClientBase, lookUpTypes: TypeLookup): Session {
  async function valuesAmong(texts: readonly string[], type: ColumnType): Promise<string[]> {
    if (texts.every((text) => SURELY_VALID[type.sql]?.test(text))) return [...texts];
    await client.query('savepoint trial');
    try {
      await client.query(`select $1::${type.sql}[] is null`, [
        texts.map((text) => parameterOf(text, type.kind)),
      ]);
      return [...texts];
    } catch (error) {
      if (!isDataException(error)) throw error;
      await client.query('rollback to trial; release trial');
      if (texts.length === 1) return [];
      const half = texts.length >> 1;
      return (await valuesAmong(texts.slice(0, half), type)).concat(
        await valuesAmong(texts.slice(half), type),
      );
    }
  }

  return {
    client,
    valuesAmong,
    typeOf: async (oid) => (await lookUpTypes(client, [oid]))[0] as ColumnType,
    async select(text, values) {
      const result = await client.query<(string | null)[]>({
        text,
        values,
        rowMode: 'array',
        types: AS_PRINTED,
      });
      const columns = result.fields.map(({ name }) => name);
      const types = await lookUpTypes(
        client,
        result.fields.map(({ dataTypeID }) => dataTypeID),
      );
      const parsers = types.map(({ kind }) => parserFor(kind));
      const notes = notesOf(columns, types);
      const rows = result.rows.map((cells) => {
        const row: Row = {};
        cells.forEach((cell, at) => {
          setColumn(row, columns[at] as string, cell === null ? null : parsers[at]?.(cell));
        });
        return withNotes(row, notes);
      });
      return { columns, types, rows };
    },
  };
}

/** A key's text as Postgres reads it. Only binary differs, which rows hold as base64, and `column.uuid()` as a UUID. */
export function parameterOf(text: string, kind: ValueKind | undefined): string {
  if (kind !== 'binary') return text;
  return `\\x${UUID.test(text) ? text.replaceAll('-', '') : Buffer.from(text, 'base64').toString('hex')}`;
}
