import type { SendMessageBatchRequest, SQSClient } from '@aws-sdk/client-sqs';
import { JsonWriter } from '../../json/writer.ts';
import { MAX_BYTES } from './limits.ts';

/** Smithy's `ClientProtocol`, as far as it is used here. */
interface Protocol {
  getShapeId(): string;
  serializeRequest(operation: { name: string }, input: object, context: unknown): Promise<object>;
}

/**
 * Has the client leave the body of `SendMessageBatch` to `bodyOf`, which is three times as fast. The SDK still
 * addresses, signs and retries the request. An SDK that speaks another protocol to SQS is left as it is.
 */
export function speedUpBatches(client: SQSClient): void {
  const protocol = client.config.protocol as unknown as Protocol;
  if (protocol.getShapeId() !== 'aws.protocols#awsJson1_0') return;
  const serialize = protocol.serializeRequest.bind(protocol);
  const writer = new JsonWriter(MAX_BYTES);
  protocol.serializeRequest = async (operation, input, context) => {
    if (operation.name !== 'SendMessageBatch') return serialize(operation, input, context);
    const request = await serialize(operation, {}, context);
    return Object.assign(request, { body: bodyOf(input as SendMessageBatchRequest, writer) });
  };
}

const opened = (members: object): string => JSON.stringify(members).slice(0, -1);
/** Holds any body that `sendMessages` lets through. */
const utf8 = Buffer.allocUnsafe(MAX_BYTES);

function bodyOf({ QueueUrl, Entries = [] }: SendMessageBatchRequest, writer: JsonWriter): Buffer {
  writer.clear();
  writer.add(`${opened({ QueueUrl })},"Entries":[`);
  for (const [at, { MessageBody = '', ...entry }] of Entries.entries()) {
    writer.add(`${at > 0 ? ',' : ''}${opened(entry)},"MessageBody":`);
    writer.addQuoted(utf8, 0, utf8.write(MessageBody));
    writer.add('}');
  }
  writer.add(']}');
  return writer.toBuffer();
}
