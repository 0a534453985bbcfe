import { Rejection } from '../../../errors.ts';
import { isObject, type JsonObject } from '../../../json/object.ts';
import type { Format } from '../../change.ts';
import { namespaceOf, timeOf } from '../read.ts';
import { rankOf, transactionOf } from './positions.ts';
import { removePlaceholders } from './unavailable.ts';
import { convertColumns, splitSchema } from './values.ts';

/** What `add.fields` can add. Any other name is a column, whatever it starts with. */
const ADDED =
  /^__(?:source_(\w+)|(op|deleted|table|collection|db|schema|name|connector|version|snapshot|ts_[mun]s|lsn|sequence|txId|file|pos|row|gtid|server_id|(?:commit|change)_lsn|event_serial_no|ord|transaction_\w+))$/;

const POSITION_FIELDS = new Map<unknown, string>([
  ['postgresql', 'lsn,sequence'],
  ['mysql', 'file,pos,row'],
  ['mariadb', 'file,pos,row'],
  ['sqlserver', 'commit_lsn,change_lsn,event_serial_no'],
]);
const ANY_POSITION_FIELDS =
  'lsn,sequence for Postgres, file,pos,row for MySQL, commit_lsn,change_lsn,event_serial_no for SQL Server';

/** Rows from Debezium's `ExtractNewRecordState`, with `add.fields`. */
export const debeziumFlattened: Format = {
  name: 'debezium-flattened',
  recognises(body) {
    const { payload } = splitSchema(body);
    return isObject(payload) && ('__op' in payload || '__deleted' in payload);
  },
  decode(body, { topic }) {
    const { schema, payload } = splitSchema(body);
    const row = payload as JsonObject;
    const time = timeOf(row.__source_ts_ms);
    const source: JsonObject = { ...takeAddedFields(row), ts_ms: time };
    const type = source.table ?? source.collection ?? topic?.split('.').at(-1);
    if (typeof type !== 'string' || type === '') {
      throw new Rejection('The flattened event does not name its table. Add table to add.fields.');
    }
    const { op } = source;
    const connector = connectorOf(source);
    const gaps = removePlaceholders(connector, row);
    const { position } = rankOf(connector, source, op);
    return [
      {
        type,
        namespace: namespaceOf(source.db, source.schema),
        op: op === 'd' || source.deleted === 'true' || source.deleted === true ? 'delete' : 'upsert',
        row: convertColumns(row, schema),
        inserted: op === 'c' || op === 'r',
        gaps,
        producer: 'debezium',
        ...(position ? { position } : { unranked: unrankedFor(connector) }),
        time,
        transaction: transactionOf(source, op),
      },
    ];
  },
};

function takeAddedFields(row: JsonObject): JsonObject {
  const added: [string, unknown][] = [];
  for (const key in row) {
    const match = ADDED.exec(key);
    if (!match) continue;
    added.push([match[1] ?? (match[2] as string), row[key]]);
    delete row[key];
  }
  return Object.fromEntries(added);
}

/** As far as the added fields show it. */
function connectorOf(source: JsonObject): unknown {
  if ('commit_lsn' in source) return 'sqlserver';
  if ('file' in source) return 'mysql';
  return 'lsn' in source || 'sequence' in source ? 'postgresql' : source.connector;
}

function unrankedFor(connector: unknown): string {
  return `Add the log position to add.fields: ${POSITION_FIELDS.get(connector) ?? ANY_POSITION_FIELDS}.`;
}
