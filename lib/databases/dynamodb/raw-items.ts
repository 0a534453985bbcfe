import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import type { DynamoDB } from '@aws-sdk/client-dynamodb';

interface HttpResponse {
  statusCode: number;
  body: Readable | Uint8Array;
}

/**
 * Makes scans and reads give their items as DynamoDB sent them, which is how a stream's records hold them, with bytes
 * in base64. The SDK would lose the value of a member named `__proto__`.
 */
export function keepItemsRaw({ middlewareStack }: DynamoDB): void {
  const held = new WeakMap<object, object>();
  middlewareStack.add(
    (next) => async (request) => {
      const result = await next(request);
      const response = result.response as HttpResponse;
      if (response.statusCode !== 200) return result;
      const { Items, Responses, ...rest } = JSON.parse(await text(response.body as Readable));
      held.set(response, { Items, Responses });
      response.body = Buffer.from(JSON.stringify(rest));
      return result;
    },
    // Between the network and the SDK's own reading.
    { step: 'deserialize', priority: 'low' },
  );
  middlewareStack.add(
    (next) => async (request) => {
      const result = await next(request);
      Object.assign(result.output, held.get(result.response as object));
      return result;
    },
    { step: 'build' },
  );
}
