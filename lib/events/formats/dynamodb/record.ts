import { Rejection } from '../../../errors.ts';
import { isObject, type JsonObject } from '../../../json/object.ts';
import type { Change, Format, Row } from '../../change.ts';
import { keptInBoth } from '../kept.ts';
import { malformed, readInteger, readObject, timeOf } from '../read.ts';
import { millisecondsOf } from '../time.ts';
import { plainItem } from './attributes.ts';

export const STREAM_POSITION = 'dynamodb-streams';

const REMEDY = "Set the stream's view type to NEW_IMAGE or NEW_AND_OLD_IMAGES.";
const UNRANKED =
  'Through Kinesis, DynamoDB records have only an approximate time and can arrive out of order: use DynamoDB Streams, or a version attribute.';

/** One record of a DynamoDB table, from DynamoDB Streams, EventBridge Pipes or Kinesis. */
export const dynamodb: Format = {
  name: 'dynamodb',
  recognises: (body) => isObject(body) && 'eventName' in body && isObject(body.dynamodb),
  decode: (body) => [decodeRecord(body as JsonObject)],
};

function decodeRecord(record: JsonObject): Change {
  const { eventName } = record;
  if (eventName !== 'INSERT' && eventName !== 'MODIFY' && eventName !== 'REMOVE') {
    malformed('eventName', 'INSERT, MODIFY or REMOVE');
  }
  const { Keys, NewImage, OldImage, SequenceNumber, ApproximateCreationDateTime } = readObject(
    record.dynamodb,
    'dynamodb',
  );
  const binary = 'recordFormat' in record ? decodeOnce : String;
  const image = (item: unknown, path: string): Row | undefined =>
    item == null ? undefined : plainItem(item, path, binary);
  const key = plainItem(Keys, 'Keys', binary);
  const old = image(OldImage, 'OldImage');
  const common = {
    type: tableOf(record),
    time: creationTime(ApproximateCreationDateTime),
    ...(SequenceNumber == null
      ? { unranked: UNRANKED, shuffled: true }
      : {
          position: { kind: STREAM_POSITION, sequence: [readInteger(SequenceNumber, 'SequenceNumber')] },
        }),
  };
  if (eventName === 'REMOVE') return { ...common, op: 'delete', row: { ...old, ...key } };
  const row = image(NewImage, 'NewImage');
  return {
    ...common,
    op: 'upsert',
    row: { ...row, ...key },
    old,
    // As they were sent, since the plain form of an attribute hides its type.
    keeps: isObject(OldImage) && isObject(NewImage) ? keptInBoth(OldImage, NewImage) : undefined,
    inserted: eventName === 'INSERT',
    gaps: row ? undefined : { columns: 'unlisted', remedy: REMEDY },
  };
}

/** On their way to Kinesis, binary attributes are put into base64 a second time. */
function decodeOnce(text: string): string {
  const inner = Buffer.from(text, 'base64').toString('latin1');
  return inner.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(inner) ? inner : text;
}

function tableOf({ tableName, eventSourceARN }: JsonObject): string {
  const name =
    tableName ?? (typeof eventSourceARN === 'string' && /:table\/([^/]+)/.exec(eventSourceARN)?.[1]);
  if (typeof name === 'string' && name !== '') return name;
  throw new Rejection(
    'The DynamoDB record does not name its table. Keep its eventSourceARN, or add tableName.',
  );
}

/** Streams count in seconds, and Kinesis in milliseconds or microseconds. */
function creationTime(time: unknown): number | undefined {
  // The command line writes it as ISO text.
  if (typeof time === 'string' && time.includes('T')) return millisecondsOf(time);
  const count = typeof time === 'object' ? 0 : Number(time);
  return timeOf(count, count < 1e11 ? 1000 : count < 1e14 ? 1 : 0.001);
}
