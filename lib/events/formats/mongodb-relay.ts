import { Rejection } from '../../errors.ts';
import { isObject, type JsonObject } from '../../json/object.ts';
import type { Change, Format, Position, Row, SourceEvent } from '../change.ts';
import { plainValue } from './mongodb/extended-json.ts';
import { mapValues, readInteger, readList, readName, readObject, timeOf } from './read.ts';
import { emptied, unusable } from './table-events.ts';

export const RELAY_VERSION = 1;
/** Its sequence is the era, the cluster time's seconds and increment, and the resume token. */
export const RELAY_POSITION = 'mongodb-relay';

/** Queues and dead letters hold these, so any other shape needs another version. */
export interface RelayMessage {
  tailraceMongodb: typeof RELAY_VERSION;
  era: number;
  changes: RelayChange[];
}

export interface RelayChange {
  /** `unimaged`: the change at this position came without the pre-image that the configuration needs. */
  op: 'insert' | 'update' | 'delete' | 'dropped' | 'renamed' | 'unimaged';
  ns: [database: string, collection: string];
  at: [seconds: number, increment: number, token: string];
  /** Extended JSON, as is `old`. Of a delete, only what names its documents. */
  row?: JsonObject;
  old?: JsonObject;
  /** The fields that were left out so that it fits in a message, or `unlisted` if their names would not fit. */
  omitted?: string[] | 'unlisted';
}

const TOO_LARGE = 'The document is too large for a message, so only a read can give all of it. Add `from`.';
const NO_PRE_IMAGE =
  'MongoDB kept no pre-image of this change, so the document that it leaves cannot be found. Turn on changeStreamPreAndPostImages for the collection, or keep pre-images longer. Then run `tailrace verify --repair`.';

export const mongodbRelay: Format = {
  name: 'mongodb-relay',
  recognises: (body) => isObject(body) && typeof body.tailraceMongodb === 'number',
  decode(body) {
    const { tailraceMongodb: version, era, changes } = body as RelayMessage;
    if (version === RELAY_VERSION)
      return readList(changes, 'changes').map((change) => eventOf(change as RelayChange, era));
    throw new Rejection(
      `The MongoDB relay wrote version ${version} of its format, and this worker reads version ${RELAY_VERSION}. Upgrade Tailrace, then redrive the message.`,
    );
  },
};

function eventOf({ op, ns, at, row, old, omitted }: RelayChange, era: number): SourceEvent {
  const table = { type: readName(ns[1], 'ns'), namespace: [readName(ns[0], 'ns')] };
  const numbers = [era, at[0], at[1]].map((part) => readInteger(part, 'position'));
  const position: Position = { kind: RELAY_POSITION, sequence: [...numbers, readName(at[2], 'position')] };
  if (op === 'dropped' || op === 'renamed') return emptied(table, op, position);
  if (op === 'unimaged') return unusable(table, NO_PRE_IMAGE);
  if (op !== 'insert' && op !== 'update' && op !== 'delete') throw new TypeError('its op is unknown');
  const change: Change = {
    op: op === 'delete' ? op : 'upsert',
    type: table.type,
    namespace: table.namespace,
    position,
    time: timeOf(at[0], 1000),
    row: plainRow(readObject(row, 'row')),
  };
  if (op === 'insert') change.inserted = true;
  if (old) change.old = plainRow(old);
  if (omitted) change.gaps = { columns: omitted, remedy: TOO_LARGE };
  return change;
}

/** The row of a document that the relay sent, or a read found. */
export function plainRow(document: JsonObject): Row {
  return mapValues(document, (value) => {
    try {
      return plainValue(value);
    } catch {
      // The application's own data can look like a type, as `{ $date: 'soon' }` does.
      return value;
    }
  });
}
