import { isDeepStrictEqual } from 'node:util';
import { Rejection } from '../../../errors.ts';
import { isObject, type JsonObject } from '../../../json/object.ts';
import type { Change, Format, SourceEvent } from '../../change.ts';
import { namespaceOf, readInteger, readName, readObject, timeOf } from '../read.ts';
import { emptied, ignored, type Table } from '../table-events.ts';
import { plainDocument, plainValue } from './extended-json.ts';
import { partialDocument } from './partial.ts';

const REMEDY =
  "Open the change stream with fullDocument: 'updateLookup' (in Lambda, FullDocument: UpdateLookup).";

/** Change streams of MongoDB and DocumentDB, and Atlas triggers. */
export const changeStream: Format = {
  name: 'mongodb',
  recognises: (body) =>
    isObject(body) && typeof body.operationType === 'string' && ('_id' in body || 'ns' in body),
  decode: (body) => [decodeEvent(body as JsonObject)],
};

function decodeEvent(event: JsonObject): SourceEvent {
  switch (event.operationType) {
    case 'insert':
    case 'update':
    case 'replace':
    case 'delete':
      return decodeChange(event);
    case 'drop':
      return emptied(tableOf(event), 'dropped');
    case 'rename':
      return emptied(tableOf(event), 'renamed');
    // The drop of each collection comes before these.
    case 'dropDatabase':
    case 'invalidate':
      return ignored('end of stream');
    default:
      if ('documentKey' in event)
        throw new Rejection("The event's operationType is not one that Tailrace knows.");
      return ignored('schema change');
  }
}

function tableOf(event: JsonObject): Table {
  const { db, coll } = readObject(event.ns, 'ns');
  return { type: readName(coll, 'ns.coll'), namespace: namespaceOf(db) };
}

function decodeChange(event: JsonObject): Change {
  const { operationType, fullDocument, fullDocumentBeforeChange: before } = event;
  const key = plainDocument(event.documentKey, 'documentKey');
  const old = before == null ? undefined : plainDocument(before, 'fullDocumentBeforeChange');
  const common = { ...tableOf(event), ...rankOf(event) };
  if (operationType === 'delete') return { ...common, op: 'delete', row: { ...key, ...old } };
  const image =
    fullDocument == null
      ? partialDocument(key, old, event.updateDescription, REMEDY)
      : { row: plainDocument(fullDocument, 'fullDocument') };
  // A replace may spell `_id` anew, as 2.5 for 2.50. The event's key still has the spelling of the former id.
  const isRespelled = '_id' in key && '_id' in image.row && !isDeepStrictEqual(key._id, image.row._id);
  const former = old ?? (isRespelled ? { _id: key._id } : undefined);
  return { ...common, op: 'upsert', ...image, old: former, inserted: operationType === 'insert' };
}

/** The events of one transaction share a cluster time, and their resume tokens sort in stream order. */
function rankOf(event: JsonObject): Pick<Change, 'position' | 'unranked' | 'time'> {
  if (event.clusterTime == null) return { unranked: 'The event has no clusterTime: do not project it away.' };
  const clock = readObject(plainValue(event.clusterTime), 'clusterTime');
  const seconds = readInteger(clock.t ?? clock.T, 'clusterTime');
  const token = isObject(event._id) && typeof event._id._data === 'string' ? event._id._data : '';
  return {
    position: {
      kind: 'mongodb',
      sequence: [seconds, readInteger(clock.i ?? clock.I, 'clusterTime'), token.toUpperCase()],
    },
    time: timeOf(seconds, 1000),
  };
}
