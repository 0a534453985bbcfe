import { GetParameterCommand, SSMClient } from '@aws-sdk/client-ssm';
import { mockClient } from 'aws-sdk-client-mock';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { bodyOf, plain } from '../formats/events.ts';
import {
  CAPTURES,
  ENVELOPE,
  eventsOf,
  frame,
  fromKafka,
  kafkaEvent,
  messagesOf,
  recordOf,
  registered,
} from './records.ts';
import { registryOf } from './registry-stub.ts';

const [RECORD] = CAPTURES;
const JSON_EVENT = Buffer.from(bodyOf(plain('upsert', 1, { id: 1 })));
const rejected = (reason) => ({ rejected: expect.stringContaining(reason) });
const retry = (reason) => ({ retry: expect.stringContaining(reason) });
const UPSERT = { op: 'upsert' };

it('asks once for an id, however many records and batches name it', async () => {
  const { paths } = await registryOf({ 1: ENVELOPE });
  await Promise.all([fromKafka(...CAPTURES), fromKafka(...CAPTURES)]);
  await fromKafka(...CAPTURES, frame(2, []), frame(2, []));
  expect(paths).toEqual(['/schemas/ids/1', '/schemas/ids/2']);
});

it('does not ask for JSON, a tombstone, or a key that is a binary integer', async () => {
  const { paths } = await registryOf();
  expect(
    await fromKafka({ key: frame(2, [2]) }, { value: JSON_EVENT, key: [0, 0, 0, 0, 0, 0, 0, 200] }),
  ).toMatchObject([{ op: 'ignore', reason: 'tombstone' }, UPSERT]);
  expect(paths).toEqual([]);
});

it('without the variable, names it, and still reads JSON that has an Avro key', async () => {
  expect(await fromKafka(RECORD, { value: JSON_EVENT, key: frame(2, [2]) })).toMatchObject([
    rejected('Set TAILRACE_SCHEMA_REGISTRY_URL'),
    UPSERT,
  ]);
});

it('follows references, each once, and reads a union of them', async () => {
  const refer = (...subjects) => ({ references: subjects.map((subject) => ({ subject, version: 3 })) });
  const event = recordOf('shop.Event', { type: 'string', op: 'string', row: 'Row' });
  const { paths } = await registryOf({
    1: registered(['shop.Row', 'shop.Event'], refer('event', 'a/row')),
    2: registered('shop.Gone', refer('gone')),
    '/subjects/event/versions/3': registered(event, refer('a/row')),
    '/subjects/a%2Frow/versions/3': registered(
      recordOf('Row', { id: 'int' }, { namespace: 'shop' }),
      refer('event'),
    ),
  });
  expect(await fromKafka(frame(1, '\x02\x02t\x0cupsert\x0e'))).toMatchObject([{ type: 't', row: { id: 7 } }]);
  expect(paths).toHaveLength(3);
  expect(await fromKafka(frame(2, []))).toEqual([rejected('version 3 of "gone"')]);
});

it('reads JSON behind the id of a JSON Schema', async () => {
  await registryOf({ 1: registered({}, { schemaType: 'JSON' }) });
  expect(await fromKafka(frame(1, JSON_EVENT))).toMatchObject([UPSERT]);
});

describe('a rejection', () => {
  it.each([
    ['Protobuf', frame(2, [0, 8, 1])],
    ['Schema 3 cannot be used: it is not JSON', frame(3, [])],
    ['as-confluent=true', frame(0, [0, 0, 0, 1, 2])],
    ['AWS Glue', Buffer.from([3, 0, ...Buffer.alloc(17, 1)])],
    ['not valid text', Buffer.from([2, 0xff])],
  ])('names %s', async (reason, record) => {
    await registryOf({ 2: { schema: 'syntax = "proto3";', schemaType: 'PROTOBUF' }, 3: { schema: '{' } });
    expect(await fromKafka(record)).toEqual([rejected(reason)]);
  });

  it('for an unknown id does not outlast the invocation', async () => {
    const { entries } = await registryOf();
    expect(await fromKafka(RECORD)).toEqual([rejected('has no schema 1')]);
    entries[1] = ENVELOPE;
    expect(await fromKafka(RECORD)).toMatchObject([UPSERT]);
  });
});

describe('a retry', () => {
  it.each([
    [401, '{"error_code":401}', 'refused the credentials'],
    [403, '{"error_code":40301}', 'Grant read access'],
    [429, '', 'limiting requests'],
    [503, '<html>', 'failed (503)'],
    [302, '', 'redirect'],
    [200, '<html>Sign in', 'not as a registry does'],
    [404, '<html>', 'not as a registry does'],
    [404, '{"error_code":404}', 'not as a registry does'],
  ])('follows %d %s, holds up no other message, and shows no password', async (status, text, reason) => {
    const stub = await registryOf({ 1: ENVELOPE });
    vi.stubEnv('TAILRACE_SCHEMA_REGISTRY_URL', stub.url.replace('//', '//me:hunter2@'));
    stub.intercept = (_, response) => response.writeHead(status).end(text);
    const events = await fromKafka(RECORD, JSON_EVENT, RECORD);
    expect(events).toMatchObject([retry(reason), UPSERT, retry(reason)]);
    expect(events[0].retry).not.toContain('hunter2');
    expect(stub.paths).toHaveLength(1);
    stub.intercept = undefined;
    expect(await fromKafka(RECORD)).toMatchObject([UPSERT]);
  });

  it('follows silence, at the timeout for all ids together or at the deadline', async () => {
    const stub = await registryOf();
    stub.intercept = () => true;
    const messages = messagesOf(kafkaEvent(...Array.from({ length: 50 }, (_, at) => frame(at + 1, []))));
    const all = messages.map(() => retry('No answer from the schema registry'));
    expect(await eventsOf(messages, { timeoutMs: 50 })).toEqual(all);
    expect(await eventsOf(messages, { signal: AbortSignal.timeout(50) })).toEqual(all);
    expect(stub.paths.length).toBeLessThanOrEqual(8);
  });

  it('follows a refused connection, also for a key', async () => {
    (await registryOf()).close();
    expect(await fromKafka(RECORD, { value: JSON_EVENT, key: frame(2, [2]) })).toEqual([
      retry('connection was refused'),
      retry('connection was refused'),
    ]);
  });

  it('follows a URL that cannot be read, which is not repeated', async () => {
    const { url } = await registryOf();
    vi.stubEnv('TAILRACE_SCHEMA_REGISTRY_URL', url.replace('//', '//me:12/hunter2@'));
    const [{ retry: reason }] = await fromKafka(RECORD);
    expect(reason).toContain('percent-encode');
    expect(reason).not.toContain('hunter2');
  });
});

it('takes the URL and its password from a secret, and again once that is rotated', async () => {
  const stub = await registryOf({ 1: ENVELOPE });
  stub.intercept = ({ headers }, response) =>
    headers.authorization !== `Basic ${btoa('me:new/+')}` && response.writeHead(401).end();
  const holding = (password) => ({ Parameter: { Value: stub.url.replace('//', `//me:${password}@`) } });
  const ssm = mockClient(SSMClient);
  onTestFinished(() => ssm.restore());
  ssm
    .on(GetParameterCommand)
    .rejectsOnce('denied')
    .resolvesOnce(holding('old'))
    .resolves(holding('new%2F%2B'));
  vi.stubEnv('TAILRACE_SCHEMA_REGISTRY_URL', 'ssm:/shop/registry');
  expect(await fromKafka(RECORD)).toEqual([retry('refers to /shop/registry, which cannot be read')]);
  expect(await fromKafka(RECORD)).toMatchObject([UPSERT]);
});

describe("Lambda's own decoding", () => {
  const metadata = (schemaId, dataFormat = 'AVRO') => ({ dataFormat, schemaId });
  const GLUE_ID = 'd2c4d6a8-1234-4abc-8def-0123456789ab';

  it('to SOURCE gives the message that the producer sent', () => {
    const key = frame(2, [0xc8, 1]);
    const stripped = {
      value: RECORD.subarray(5),
      key: key.subarray(5),
      valueSchemaMetadata: metadata('1'),
      keySchemaMetadata: metadata('2'),
    };
    expect(messagesOf(kafkaEvent(stripped))).toEqual(messagesOf(kafkaEvent({ value: RECORD, key })));
  });

  it('to SOURCE with Glue is refused, though the bytes start as a frame does', async () => {
    const { paths } = await registryOf();
    const events = await fromKafka({ value: RECORD.subarray(5), valueSchemaMetadata: metadata(GLUE_ID) });
    expect([events, paths]).toEqual([[rejected('EventRecordFormat JSON')], []]);
  });

  it.each([metadata('1', 'JSON'), metadata('1'), metadata(GLUE_ID)])(
    'to JSON needs no registry: %j',
    (one) => {
      const record = { value: JSON_EVENT, key: '17', valueSchemaMetadata: one, keySchemaMetadata: one };
      expect(messagesOf(kafkaEvent(record, { valueSchemaMetadata: one }))).toMatchObject([
        { body: JSON_EVENT.toString(), key: '17' },
        { body: '' },
      ]);
    },
  );
});
