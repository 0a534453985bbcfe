import { randomUUID } from 'node:crypto';
import { DynamoDB } from '@aws-sdk/client-dynamodb';
import { DynamoDBStreams } from '@aws-sdk/client-dynamodb-streams';
import { afterAll, beforeAll } from 'vitest';
import { type LocalDynamodb, startDynamodb } from '../../../lib/tooling/local/dynamodb.ts';

/** Lambda gives bytes as base64. */
function asLambdaDoes(this: object, name: string, value: unknown) {
  return this[name] instanceof Uint8Array ? Buffer.from(this[name]).toString('base64') : value;
}

/** Starts the emulator for the test file. The function returned gives a test a table of its own in it. */
export function useDynamodb() {
  let server: LocalDynamodb;
  beforeAll(async () => {
    server = await startDynamodb({ onProgress: console.error });
    process.env.AWS_ENDPOINT_URL_DYNAMODB = server.endpoint;
  });
  afterAll(() => server?.stop());

  return async (key: Record<string, string>, { view = 'NEW_AND_OLD_IMAGES', name = '' } = {}) => {
    const TableName = name || `test_${randomUUID().slice(0, 8)}`;
    const [client, streams] = [DynamoDB, DynamoDBStreams].map(
      (Client) => new Client({ endpoint: server.endpoint }),
    );
    const StreamSpecification = (StreamViewType: string) => ({ StreamEnabled: true, StreamViewType });
    await client.createTable({
      TableName,
      BillingMode: 'PAY_PER_REQUEST',
      KeySchema: Object.keys(key).map((AttributeName, at) => ({
        AttributeName,
        KeyType: at ? 'RANGE' : 'HASH',
      })),
      AttributeDefinitions: Object.entries(key).map(([AttributeName, AttributeType]) => ({
        AttributeName,
        AttributeType,
      })),
      ...(view && { StreamSpecification: StreamSpecification(view) }),
    });
    let ShardIterator: string | undefined;
    return {
      name: TableName,
      items: async () => (await client.scan({ TableName })).Items,
      remove: (Key: object) => client.deleteItem({ TableName, Key, ReturnValues: 'ALL_OLD' }),
      startStream: () =>
        client.updateTable({ TableName, StreamSpecification: StreamSpecification('NEW_IMAGE') }),
      async put(items: object[]) {
        for (let at = 0; at < items.length; at += 25) {
          const puts = items.slice(at, at + 25).map((Item) => ({ PutRequest: { Item } }));
          await client.batchWriteItem({ RequestItems: { [TableName]: puts } });
        }
      },
      /** What the stream has had since the last call, as JSON. */
      async records(): Promise<string[]> {
        const StreamArn = (await client.describeTable({ TableName })).Table.LatestStreamArn;
        if (!ShardIterator) {
          const [{ ShardId }] = (await streams.describeStream({ StreamArn })).StreamDescription.Shards;
          ({ ShardIterator } = await streams.getShardIterator({
            StreamArn,
            ShardId,
            ShardIteratorType: 'TRIM_HORIZON',
          }));
        }
        const { Records, NextShardIterator } = await streams.getRecords({ ShardIterator });
        ShardIterator = NextShardIterator;
        return Records.map((record) =>
          JSON.stringify({ ...record, eventSourceARN: StreamArn }, asLambdaDoes),
        );
      },
    };
  };
}
