import { plainDecimal } from '../../json/numbers.ts';
import { isObject, type JsonObject } from '../../json/object.ts';
import { parseSourceJson } from '../../json/parse.ts';
import type { Change, Format, Row, SourceEvent } from '../change.ts';
import { parseLsn } from './lsn.ts';
import { type Notes, withNotes } from './notes.ts';
import { parserFor, type Scalar } from './postgres-text.ts';
import { malformed, namespaceOf, readList, readName, readObject } from './read.ts';
import { emptied, ignored, unusable } from './table-events.ts';
import { canonicalTimestamp, millisecondsOf } from './time.ts';

const REMEDY =
  'Postgres leaves out large values that did not change: run ALTER TABLE … REPLICA IDENTITY FULL.';

/** wal2json's format 2: one record a change. */
export const wal2json: Format = {
  name: 'wal2json',
  recognises: (body) => isObject(body) && typeof body.action === 'string' && /^[BCIUDTM]$/.test(body.action),
  decode: (body) => [decodeRecord(body as JsonObject)],
};

function decodeRecord(record: JsonObject): SourceEvent {
  const { action } = record;
  if (action === 'B' || action === 'C') return ignored('transaction marker');
  if (action === 'M') return ignored('logical message');
  const table = { type: readName(record.table, 'table'), namespace: namespaceOf(record.schema) };
  if (action === 'T') return emptied(table, 'truncated', rankOf(record).position);
  const common = {
    ...table,
    ...rankOf(record),
    time: millisecondsOf(record.timestamp),
    transaction: typeof record.xid === 'number' ? String(record.xid) : undefined,
  };
  const old = record.identity == null ? undefined : rowOf(record.identity, 'identity');
  if (action === 'D') {
    return old
      ? { ...common, op: 'delete', row: old }
      : unusable(table, 'The delete names no row. Give the table a primary key, or REPLICA IDENTITY FULL.');
  }
  const row = rowOf(record.columns, 'columns');
  const notes = notesIn(record);
  if (action === 'I') return { ...common, op: 'upsert', row: withNotes(row, notes), inserted: true };
  return {
    ...common,
    op: 'upsert',
    row: withNotes({ ...old, ...row }, notes),
    old,
    oldIsAll: true,
    keeps: old && ((name) => isKept(columnIn(record.identity, name), columnIn(record.columns, name))),
    gaps: { columns: 'unlisted', remedy: REMEDY },
  };
}

/**
 * An insert that waited for a delete of its key has the lower `lsn` of the two. Only the commit's position
 * orders them, and only the transaction's markers have that: whoever forwards them can add it as `commit_lsn`.
 */
function rankOf(record: JsonObject): Pick<Change, 'position' | 'unranked'> {
  if (record.lsn == null) return { unranked: "Start wal2json with the option 'include-lsn'." };
  const lsn = parseLsn(record.lsn, 'lsn');
  const commit = record.commit_lsn == null ? lsn : parseLsn(record.commit_lsn, 'commit_lsn');
  return { position: { kind: 'wal2json', sequence: [commit, lsn] } };
}

function rowOf(columns: unknown, path: string): Row {
  return Object.fromEntries(
    readList(columns, path).map((column) => {
      const { name, type, value } = readObject(column, path);
      return [
        readName(name, `name in ${path}`),
        typedValue(value, typeof type === 'string' ? type : '', `column ${name}`),
      ];
    }),
  );
}

function notesIn({ columns, identity }: JsonObject): Notes {
  const [zoneless, parsed]: [string[], string[]] = [[], []];
  for (const image of [columns, identity ?? []] as JsonObject[][]) {
    for (const { name, type } of image) {
      if (typeof type !== 'string') continue;
      if (type.startsWith('timestamp') && !/with time zone|^timestamptz/.test(type))
        zoneless.push(name as string);
      else if (type === 'json' || type === 'jsonb') parsed.push(name as string);
    }
  }
  return { zoneless, parsed };
}

function columnIn(columns: unknown, name: string): JsonObject | undefined {
  return (columns as JsonObject[]).find((column) => column.name === name);
}

/** Compares what was sent, since parsing makes some different texts equal. */
function isKept(before: JsonObject | undefined, after: JsonObject | undefined): boolean {
  if (!before || !after || after.value === undefined || !Object.is(before.value, after.value)) return false;
  const type = String(after.type ?? '');
  // NaN and the infinities are sent as null.
  if (after.value === null)
    return !/^(?:$|numeric|real|double precision|float)/.test(type) || type.endsWith('[]');
  // Unless the type fixes the scale, 1.10 and 1.1 are different values that arrive as one.
  return typeof after.value === 'boolean' || typeof after.value === 'string' || !/^(?:numeric)?$/.test(type);
}

const SCALARS: readonly [RegExp, Scalar][] = [
  [/^(?:smallint|integer|bigint|oid)\b/, 'integer'],
  [/^(?:real|double precision)\b/, 'float'],
  [/^boolean\b/, 'boolean'],
  [/^bytea\b/, 'binary'],
  [/^timestamp\b/, 'timestamp'],
  [/^jsonb?\b/, 'json'],
];

function typedValue(value: unknown, type: string, path: string): unknown {
  if (value == null) return null;
  if (typeof value === 'object') return malformed(path, 'a number, a boolean or text');
  const scalar = SCALARS.find(([pattern]) => pattern.test(type))?.[1] ?? 'text';
  // Boxes hold commas, so their arrays have another delimiter. They stay text, as they do from the relay.
  if (type.endsWith('[]') && type !== 'box[]') return parserFor(`${scalar}[]`)(String(value));
  if (/^numeric\b/.test(type)) return plainDecimal(String(value)) ?? value;
  if (typeof value !== 'string') return value;
  if (scalar === 'json') return parseSourceJson(value, `The event's ${path}`);
  if (scalar === 'timestamp') return canonicalTimestamp(value) ?? value;
  // Unlike Postgres, wal2json may leave out the `\x`.
  return parserFor(scalar)(scalar === 'binary' ? value.replace(/^(?:\\x)?/, '\\x') : value);
}
