import { isObject, type JsonObject } from '../../../json/object.ts';
import type { Change, Format } from '../../change.ts';
import { UNNAMED } from '../../message.ts';
import { readInteger, readObject } from '../read.ts';
import { plainItem } from './attributes.ts';
import { STREAM_POSITION } from './record.ts';

/** One line of an export to S3, full or incremental, or one item of a scan. None names its table. */
export const dynamodbItem: Format = {
  name: 'dynamodb-item',
  recognises: (body) => isObject(body) && (isItem(body) || (isObject(body.Metadata) && isObject(body.Keys))),
  decode: (body, { topic = UNNAMED }) => [{ type: topic, ...changeOf(body as JsonObject) }],
};

function isItem(body: JsonObject): boolean {
  return (
    isObject(body.Item) && Object.keys(body).every((name) => name === 'Item' || name === 'ConsumedCapacity')
  );
}

/** A stream's sequence numbers are above zero, so each of its records outranks these. */
function changeOf({ Item, Metadata, Keys, NewImage }: JsonObject): Omit<Change, 'type'> {
  if (Item)
    return {
      op: 'upsert',
      row: plainItem(Item, 'Item', String),
      position: { kind: STREAM_POSITION, sequence: [0] },
    };
  const written = readObject(Metadata, 'Metadata').WriteTimestampMicros;
  const micros = readInteger(isObject(written) ? written.N : written, 'Metadata.WriteTimestampMicros');
  return {
    op: NewImage == null ? 'delete' : 'upsert',
    row: { ...plainItem(NewImage ?? {}, 'NewImage', String), ...plainItem(Keys, 'Keys', String) },
    position: { kind: STREAM_POSITION, sequence: [0, micros] },
  };
}
