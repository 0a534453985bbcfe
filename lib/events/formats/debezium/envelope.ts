import { isObject, type JsonObject } from '../../../json/object.ts';
import type { Format, FormatContext, Row, SourceEvent } from '../../change.ts';
import { statementEvent } from '../ddl.ts';
import { malformed, namespaceOf, readName, readObject, timeOf } from '../read.ts';
import { emptied, ignored, type Table, unusable } from '../table-events.ts';
import { keptBy } from './kept.ts';
import { keyColumns } from './key.ts';
import { isInitialSnapshot, rankOf, transactionOf } from './positions.ts';
import { removePlaceholders } from './unavailable.ts';
import { convertColumns, fieldSchema, splitSchema } from './values.ts';

/** Debezium's change events for relational databases, with or without schemas, and its events without a row. */
export const debezium: Format = {
  name: 'debezium',
  recognises(body) {
    const { payload } = splitSchema(body);
    if (!isObject(payload)) return payload === null;
    return (isObject(payload.source) && 'op' in payload) || isSchemaChange(payload) || !!noticeOf(payload);
  },
  decode(body, context) {
    const { schema, payload } = splitSchema(body);
    if (!isObject(payload)) return [ignored('tombstone')];
    if ('op' in payload) return [decodeChange(payload, schema, context)];
    return [isSchemaChange(payload) ? decodeSchemaChange(payload) : ignored(noticeOf(payload) as string)];
  },
};

function isSchemaChange(event: JsonObject): boolean {
  return isObject(event.source) && ('ddl' in event || 'tableChanges' in event);
}

function noticeOf(event: JsonObject): string | undefined {
  if ((event.status === 'BEGIN' || event.status === 'END') && 'event_count' in event)
    return 'transaction marker';
  return 'ts_ms' in event && Object.keys(event).length === 1 ? 'heartbeat' : undefined;
}

function tableOf(source: JsonObject): Table {
  return { type: readName(source.table, 'source.table'), namespace: namespaceOf(source.db, source.schema) };
}

function decodeSchemaChange(event: JsonObject): SourceEvent {
  const source = readObject(event.source, 'source');
  // A snapshot begins by dropping and creating every table, though only in the connector's own history.
  const real = source.table && !isInitialSnapshot(source, 'c');
  return real ? statementEvent(tableOf(source), event.ddl) : ignored('schema change');
}

function decodeChange(event: JsonObject, schema: unknown, context: FormatContext): SourceEvent {
  const { op } = event;
  if (op === 'm') return ignored('logical message');
  const source = readObject(event.source, 'source');
  const table = tableOf(source);
  if (op === 't') return emptied(table, 'truncated', rankOf(source.connector, source, op).position);
  if (op !== 'c' && op !== 'r' && op !== 'u' && op !== 'd') malformed('op', 'one of c, r, u, d, t and m');

  const before = event.before == null ? undefined : readObject(event.before, 'before');
  const row: Row | undefined =
    op === 'd' ? (before ?? keyColumns(context)) : readObject(event.after, 'after');
  if (!row) {
    const orElse = source.connector === 'postgresql' ? ', or REPLICA IDENTITY FULL' : '';
    return unusable(table, `The delete names no row. Give the table a primary key${orElse}.`);
  }
  const old = op === 'u' ? before : undefined;
  const filled: string[] = [];
  const gaps = op === 'r' ? undefined : removePlaceholders(source.connector, row, old, filled);
  if (schema) {
    if (before) convertColumns(before, fieldSchema(schema, 'before'));
    if (op !== 'd') convertColumns(row, fieldSchema(schema, 'after'));
  }
  const { position, unranked } = rankOf(source.connector, source, op);
  return {
    type: table.type,
    namespace: table.namespace,
    op: op === 'd' ? 'delete' : 'upsert',
    row,
    old,
    keeps: old && keptBy({ connector: source.connector, schema, old, row, filled }),
    oldMayBeMadeUp: old && source.connector === 'postgresql',
    inserted: op === 'c' || op === 'r',
    gaps,
    producer: 'debezium',
    position,
    unranked,
    time: timeOf(source.ts_ms) ?? timeOf(event.ts_ms),
    transaction: transactionOf(source, op),
  };
}
