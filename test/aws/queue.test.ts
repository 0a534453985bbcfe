import { GetQueueAttributesCommand, SendMessageBatchCommand, SQSClient } from '@aws-sdk/client-sqs';
import { mockClient } from 'aws-sdk-client-mock';
import { describe, expect, onTestFinished, test } from 'vitest';
import { queueDepth } from '../../lib/aws/queue/depth.ts';
import { escapeForQueue, MAX_BYTES } from '../../lib/aws/queue/limits.ts';
import { type PollOptions, pollQueue } from '../../lib/aws/queue/poll.ts';
import { LAST_DELIVERY, retryDelay } from '../../lib/aws/queue/retry-delay.ts';
import { sendAll, sendMessages } from '../../lib/aws/queue/send.ts';
import { pause } from '../../lib/timeouts.ts';
import { breakQueue, denied, newQueue, receiveAll } from '../engine/servers.ts';
import { silence } from '../support/proxy.ts';

const numbered = (count: number) => Array.from({ length: count }, (_, at) => ({ body: String(at) }));
const bodiesIn = async (url: string) => (await receiveAll(url)).map(({ body }) => body);
const EMPTY = { waiting: 0, inFlight: 0, delayed: 0 };

describe('sending', () => {
  test('keeps batches within the limits on count and on bytes', async () => {
    const { url } = await newQueue();
    const sizes: number[] = [];
    await breakQueue('SendMessageBatch', ({ body }, pass) => {
      sizes.push(JSON.parse(String(body)).Entries.length);
      return pass();
    });
    await sendAll(url, [...numbered(20), ...Array(3).fill({ body: 'ü'.repeat(200_000) })]);
    expect(sizes.sort((a, b) => a - b)).toEqual([1, 2, 10, 10]);
    expect(await bodiesIn(url)).toHaveLength(23);
  });

  test('writes the request that the SDK would', async () => {
    const { url } = await newQueue({ fifo: true });
    const requests: unknown[] = [];
    await breakQueue('SendMessageBatch', ({ body }, pass) => {
      requests.push(JSON.parse(String(body)));
      return pass();
    });
    const MessageBody = '"\\\t\r\n é 限 \x7f \u2028';
    const entry = { MessageBody, MessageGroupId: 'g"', MessageDeduplicationId: 'd' };
    const MessageAttributes = { note: { DataType: 'String', StringValue: MessageBody } };
    const Entries = [
      { Id: '0', ...entry },
      { Id: '1', ...entry, MessageAttributes },
    ];
    await new SQSClient({ useQueueUrlAsEndpoint: false }).send(
      new SendMessageBatchCommand({ QueueUrl: url, Entries }),
    );
    const message = { body: MessageBody, group: 'g"', deduplicationId: 'd' };
    await sendAll(url, [message, { ...message, attributes: { note: MessageBody } }]);
    expect(requests).toEqual([requests[0], requests[0]]);
  });

  test('a message that SQS cannot take fails alone', async () => {
    const { url } = await newQueue();
    const full = 'x'.repeat(MAX_BYTES);
    const messages = [
      { body: '' },
      { body: 'a' },
      { body: '\0' },
      { body: full, attributes: { a: 'b' } },
      { body: full },
    ];
    const results = await sendMessages(url, messages);
    expect(results.map((result) => result.sent || result.fault)).toEqual([
      'message',
      true,
      'message',
      'message',
      true,
    ]);
  });

  test.each([
    ['only the failed entry of a batch is sent again', false, ['0', '1', '2']],
    ['on a FIFO queue, those that overtook it follow it again', true, ['1', '2', '0', '1', '2']],
  ])('%s', async (_, fifo, arrived) => {
    const { url } = await newQueue({ fifo });
    let calls = 0;
    await breakQueue('SendMessageBatch', async ({ body }, pass) => {
      if (calls++ > 0) return pass();
      const { Entries, ...request } = JSON.parse(String(body));
      const answer = await pass(JSON.stringify({ ...request, Entries: Entries.slice(1) }));
      return {
        ...answer,
        body: {
          ...JSON.parse(answer.body),
          Failed: [{ Id: Entries[0].Id, Code: 'InternalError', SenderFault: false }],
        },
      };
    });
    await sendAll(url, numbered(3));
    const bodies: string[] = [];
    const handler = async ({ Records }) => void bodies.push(...Records.map(({ body }) => body));
    await pollQueue({ queueUrl: url, untilEmpty: true, handler });
    expect(fifo ? bodies : bodies.sort()).toEqual(arrived);
  });

  test('a FIFO queue keeps the order, takes any text as an id, and drops only declared duplicates', async () => {
    const { url } = await newQueue({ fifo: true });
    const once = { body: 'once', deduplicationId: 'ü'.repeat(200) };
    await sendAll(
      url,
      [...numbered(12), once, once, { body: '0' }].map((message) => ({ ...message, group: 'a group' })),
    );
    const bodies: string[] = [];
    await pollQueue({
      queueUrl: url,
      untilEmpty: true,
      handler: async ({ Records }) => void bodies.push(...Records.map(({ body }) => body)),
    });
    expect(bodies).toEqual([...numbered(12).map(({ body }) => body), 'once', '0']);
  });

  test('a FIFO queue gets nothing after a batch that failed', async () => {
    const { url } = await newQueue({ fifo: true });
    let calls = 0;
    await breakQueue('SendMessageBatch', (request, pass) => (calls++ === 0 ? denied(request, pass) : pass()));
    expect(await sendMessages(url, numbered(25))).toMatchObject(
      Array(25).fill({ sent: false, fault: 'queue' }),
    );
    expect(await queueDepth(url)).toEqual(EMPTY);
  });

  test('a signal ends it', async () => {
    const { url } = await newQueue();
    await breakQueue('SendMessageBatch', silence);
    expect(await sendMessages(url, numbered(1), { signal: AbortSignal.timeout(50) })).toMatchObject([
      { sent: false, fault: 'passing' },
    ]);
  });

  test('escaped JSON passes through the queue with its meaning', async () => {
    const { url } = await newQueue();
    await sendAll(url, [{ body: escapeForQueue(JSON.stringify('\uffff😀')) }]);
    expect((await bodiesIn(url)).map((body) => JSON.parse(body))).toEqual(['\uffff😀']);
  });
});

describe('polling', () => {
  async function poll(count: number, options: Omit<PollOptions, 'queueUrl'>, visibilityTimeout = 300) {
    const { url } = await newQueue({ visibilityTimeout });
    await sendAll(url, numbered(count));
    const result = await pollQueue({ queueUrl: url, untilEmpty: true, ...options });
    return { ...result, depth: await queueDepth(url) };
  }

  test('gathers batches of more than ten', async () => {
    const sizes: number[] = [];
    const result = await poll(60, {
      batchSize: 25,
      handler: async ({ Records }) => void sizes.push(Records.length),
    });
    expect(sizes).toEqual([25, 25, 10]);
    expect(result).toEqual({ acknowledged: 60, unfinished: 0, depth: EMPTY });
  });

  test('leaves no poll behind that would hide the next message', async () => {
    const { url } = await newQueue();
    await sendAll(url, numbered(1));
    await pollQueue({ queueUrl: url, untilEmpty: true, workers: 2, handler: () => pause(200) });
    await sendAll(url, numbered(1));
    expect(await queueDepth(url)).toEqual({ ...EMPTY, waiting: 1 });
  });

  test('starts although its first look at the queue is throttled', async () => {
    const sqs = mockClient(SQSClient);
    onTestFinished(() => sqs.restore());
    const throttled = Object.assign(new Error('Slow down'), {
      name: 'RequestThrottled',
      $metadata: { httpStatusCode: 400 },
    });
    sqs.resolves({}).on(GetQueueAttributesCommand).rejectsOnce(throttled).resolves({});
    const queueUrl = `${process.env.AWS_ENDPOINT_URL_SQS}/000000000000/throttled`;
    expect(await pollQueue({ queueUrl, untilEmpty: true, handler: async () => {} })).toEqual({
      acknowledged: 0,
      unfinished: 0,
    });
  });

  test('runs its workers at once', async () => {
    const allThere = Promise.withResolvers<void>();
    let running = 0;
    const handler = () => {
      if (++running === 3) allThere.resolve();
      return allThere.promise;
    };
    expect(await poll(30, { workers: 3, batchSize: 10, handler })).toMatchObject({ acknowledged: 30 });
  });

  test.each([
    [
      'a reported failure stays in the queue',
      async (id: string) => ({ batchItemFailures: [{ itemIdentifier: id }] }),
      1,
    ],
    [
      'an unknown id fails the whole batch',
      async () => ({ batchItemFailures: [{ itemIdentifier: '?' }] }),
      5,
    ],
    ['a throw fails the whole batch', () => Promise.reject(new Error('Broken')), 5],
  ])('%s', async (_, respond, left) => {
    const result = await poll(5, {
      maxFailures: 1,
      handler: ({ Records }) => respond(Records[0]?.messageId ?? ''),
    });
    expect(result).toEqual({ acknowledged: 5 - left, unfinished: left, depth: { ...EMPTY, inFlight: left } });
  });

  test('until empty includes a message that has to come again', async () => {
    let calls = 0;
    const handler = async () => (calls++ === 0 ? Promise.reject(new Error('Not yet')) : undefined);
    expect(await poll(1, { handler }, 1)).toEqual({ acknowledged: 1, unfinished: 0, depth: EMPTY });
  });

  test('a signal lets the batch under way be acknowledged, and starts no other', async () => {
    const stop = new AbortController();
    const result = await poll(30, {
      untilEmpty: false,
      batchSize: 10,
      signal: stop.signal,
      handler: async () => stop.abort(),
    });
    expect(result).toMatchObject({ acknowledged: 10, depth: { ...EMPTY, waiting: 20 } });
  });

  test('a queue that may not be read ends it, with a remedy', async () => {
    await breakQueue('ReceiveMessage', denied);
    await expect(poll(1, { workers: 2, handler: async () => {} })).rejects.toThrow(
      /Not allowed\. Check its URL/,
    );
  });
});

test('the deliveries of a failing message last more than 25 hours', () => {
  const delays = Array.from({ length: LAST_DELIVERY - 1 }, (_, at) => retryDelay(at + 1, 0));
  expect(delays.slice(0, 3)).toEqual([5, 10, 20]);
  expect(Math.max(...delays)).toBe(15 * 60);
  expect(delays.reduce((a, b) => a + b) / 3600).toBeGreaterThan(25);
});
