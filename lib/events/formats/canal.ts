import { isObject, type JsonObject } from '../../json/object.ts';
import type { Format } from '../change.ts';
import { typedRow } from './canal-values.ts';
import { statementEvent } from './ddl.ts';
import { keptUnlessListed } from './kept.ts';
import { malformed, namespaceOf, readList, readName, readObject, timeOf } from './read.ts';
import { ignored } from './table-events.ts';

const UNRANKED = "Canal's flat messages have no log position, only a time in seconds.";

/** Canal's flat JSON: several rows a message, and every value as text. */
export const canal: Format = {
  name: 'canal',
  recognises: (body) => isObject(body) && 'isDdl' in body && 'type' in body,
  decode(body) {
    const event = body as JsonObject;
    const { type } = event;
    const statement = event.isDdl === true || type === 'QUERY';
    if (statement && !event.table) return [ignored('schema change')];
    const table = { type: readName(event.table, 'table'), namespace: namespaceOf(event.database) };
    if (statement) return [statementEvent(table, event.sql)];
    if (type !== 'INSERT' && type !== 'INIT' && type !== 'UPDATE' && type !== 'DELETE') {
      malformed('type', 'INSERT, UPDATE or DELETE');
    }
    const types = {
      mysql: readObject(event.mysqlType ?? {}, 'mysqlType'),
      jdbc: isObject(event.sqlType) ? event.sqlType : {},
    };
    const changed = readList(event.old ?? [], 'old');
    return readList(event.data, 'data').map((data, at) => {
      const row = typedRow(data, types, 'data');
      const before = type === 'UPDATE' ? typedRow(changed[at] ?? {}, types, 'old') : undefined;
      return {
        ...table,
        op: type === 'DELETE' ? 'delete' : 'upsert',
        row,
        old: before && { ...row, ...before },
        keeps: before && keptUnlessListed(before, row),
        inserted: type === 'INSERT',
        unranked: UNRANKED,
        producer: 'canal',
        time: timeOf(event.es),
      };
    });
  },
};
