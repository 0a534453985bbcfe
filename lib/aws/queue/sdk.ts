// Import this through client.ts, which does so lazily.
import { SQSClient, type SQSClientConfig } from '@aws-sdk/client-sqs';
import { speedUpBatches } from './batch-body.ts';

// Named one by one, so that a bundle holds only these.
export {
  ChangeMessageVisibilityBatchCommand,
  DeleteMessageBatchCommand,
  GetQueueAttributesCommand,
  ReceiveMessageCommand,
  SendMessageBatchCommand,
} from '@aws-sdk/client-sqs';

export function createClient(place: Pick<SQSClientConfig, 'region' | 'endpoint'>): SQSClient {
  const client = new SQSClient({
    ...place,
    useQueueUrlAsEndpoint: false,
    // A request's signature covers its body, and TLS covers the answer.
    md5: false,
    // Longer than the longest poll.
    requestHandler: { connectionTimeout: 5_000, socketTimeout: 30_000 },
  });
  speedUpBatches(client);
  return client;
}
