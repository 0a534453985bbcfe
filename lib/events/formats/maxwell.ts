import { isObject, type JsonObject } from '../../json/object.ts';
import type { Change, Format, SourceEvent } from '../change.ts';
import { binlogNumber } from './binlog.ts';
import { keptUnlessListed } from './kept.ts';
import { malformed, namespaceOf, readInteger, readName, readObject, timeOf } from './read.ts';
import { emptied, ignored, type Table } from './table-events.ts';

const TYPES = /^(?:insert|update|delete|heartbeat|(?:bootstrap|table|database)-[a-z]+)$/;
const REMEDY = 'Set binlog_row_image=FULL in MySQL, and output_nulls=true in Maxwell.';
/** The last row of a transaction has `commit` in place of its offset. */
const LAST_ROW = Number.MAX_SAFE_INTEGER;

export const maxwell: Format = {
  name: 'maxwell',
  recognises: (body) =>
    isObject(body) && 'database' in body && typeof body.type === 'string' && TYPES.test(body.type),
  decode: (body) => [decodeEvent(body as JsonObject)],
};

function decodeEvent(event: JsonObject): SourceEvent {
  const type = event.type as string;
  if (type === 'table-drop') return emptied(tableOf(event), 'dropped');
  if (type === 'heartbeat') return ignored('heartbeat');
  if (type.startsWith('table-') || type.startsWith('database-')) return ignored('schema change');
  if (type.startsWith('bootstrap-') && type !== 'bootstrap-insert') return ignored('snapshot marker');
  const row = readObject(event.data, 'data');
  const changed = type === 'update' ? readObject(event.old ?? {}, 'old') : undefined;
  return {
    ...tableOf(event),
    op: type === 'delete' ? 'delete' : 'upsert',
    row,
    old: changed && { ...row, ...changed },
    keeps: changed && keptUnlessListed(changed, row),
    inserted: type.endsWith('insert'),
    gaps: type === 'update' ? { columns: 'unlisted', remedy: REMEDY } : undefined,
    producer: 'maxwell',
    time: timeOf(event.ts, 1000),
    ...rankOf(event),
  };
}

function tableOf(event: JsonObject): Table {
  return { type: readName(event.table, 'table'), namespace: namespaceOf(event.database) };
}

function rankOf({ type, position, xoffset, commit }: JsonObject): Pick<Change, 'position' | 'unranked'> {
  const kind = 'maxwell';
  // Any change that Maxwell streams is at least as new as the bootstrap's read, or is followed by one that is.
  if (type === 'bootstrap-insert') return { position: { kind, sequence: [0, 0, 0] } };
  if (position == null || (xoffset == null && commit !== true)) {
    return {
      unranked:
        'Start Maxwell with output_binlog_position, output_commit_info and output_xoffset set to true.',
    };
  }
  const [file, offset] = typeof position === 'string' ? position.split(':') : [];
  if (!file) return malformed('position', 'a file and an offset');
  const row = commit === true ? LAST_ROW : readInteger(xoffset, 'xoffset');
  return {
    position: { kind, sequence: [binlogNumber(file, 'position'), readInteger(offset, 'position'), row] },
  };
}
