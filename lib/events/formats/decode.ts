import { messageOf, Rejection } from '../../errors.ts';
import { LIMITS, TOO_LARGE } from '../../json/limits.ts';
import { parseSourceJson } from '../../json/parse.ts';
import type { Format, FormatContext, SourceEvent } from '../change.ts';
import type { Message } from '../message.ts';
import { canal } from './canal.ts';
import { checkEvents } from './custom.ts';
import { debezium } from './debezium/envelope.ts';
import { debeziumFlattened } from './debezium/flattened.ts';
import { debeziumMongodb } from './debezium/mongodb.ts';
import { dms } from './dms.ts';
import { dynamodbItem } from './dynamodb/items.ts';
import { dynamodb } from './dynamodb/record.ts';
import { maxwell } from './maxwell.ts';
import { changeStream } from './mongodb/change-stream.ts';
import { mongodbRelay } from './mongodb-relay.ts';
import { mysqlRelay } from './mysql-relay.ts';
import { plain } from './plain.ts';
import { relay } from './postgres-relay.ts';
import { ignored } from './table-events.ts';
import { wal2json } from './wal2json.ts';
import { unwrap } from './wrappers.ts';

interface Decoded {
  format: string;
  events: SourceEvent[];
}

/** A flattened row can have any columns, and so look like anything that comes after it. */
const BUILT_IN: readonly Format[] = [
  relay,
  mongodbRelay,
  mysqlRelay,
  debeziumFlattened,
  plain,
  debeziumMongodb,
  debezium,
  dynamodb,
  dynamodbItem,
  changeStream,
  dms,
  canal,
  maxwell,
  wal2json,
];
const MAX_WRAPPERS = 4;

/** The events in a message. The user's formats are asked first. Throws nothing but a `Rejection`. */
export function decodeMessage(message: Omit<Message, 'id'>, custom: readonly Format[]): Decoded {
  const { body: text, key, topic } = message;
  if (text.length * 3 > LIMITS.bytes && Buffer.byteLength(text) > LIMITS.bytes)
    throw new Rejection(TOO_LARGE);
  const context = message.decoded?.context ?? { key, topic };
  let body = message.decoded ? message.decoded.body : text;
  for (let wrappers = 0; wrappers <= MAX_WRAPPERS && body !== undefined; wrappers++) {
    if (typeof body === 'string') body = parseBody(body);
    if (body === null) return { format: 'tombstone', events: [ignored('tombstone')] };
    const decoded = decodeBody(body, context, custom) ?? decodeBody(body, context, BUILT_IN);
    if (decoded) return decoded;
    body = unwrap(body);
  }
  throw new Rejection(
    'The message is in no known format. Send a supported change event or { type, op, position, row }, or add a format in defineSync.',
  );
}

function parseBody(text: string): unknown {
  // This also takes off a byte-order mark.
  const json = text.trimStart();
  return json === '' ? null : parseSourceJson(json);
}

function decodeBody(body: unknown, context: FormatContext, formats: readonly Format[]): Decoded | undefined {
  for (const format of formats) {
    try {
      if (!format.recognises(body)) continue;
      const events = format.decode(body, context);
      return { format: format.name, events: formats === BUILT_IN ? events : checkEvents(format, events) };
    } catch (error) {
      if (error instanceof Rejection) throw error;
      throw new Rejection(`The format "${format.name}" could not read the message: ${messageOf(error)}`);
    }
  }
  return undefined;
}
