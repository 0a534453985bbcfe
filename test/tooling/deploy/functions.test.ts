import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ReceiveMessageCommand, SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { build } from 'esbuild';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { BUNDLING, bundleFunction } from '../../../lib/tooling/deploy/bundle.ts';
import { startDatabase } from '../../../lib/tooling/local/postgres.ts';
import { createQueue, type QueuePair } from '../../../lib/tooling/local/queue.ts';
import { CAPTURES, ENVELOPE, kafkaEvent } from '../../events/avro/records.ts';
import { registryOf } from '../../events/avro/registry-stub.ts';
import { openHarness } from '../../support/harness.ts';
import { type Lambda, startLambda } from './lambda.ts';
import { DOMAIN_ARN, recordingAws } from './recording-aws.ts';
import { ARN_START, FUNCTIONS, packageStack, ROOT, type Stack } from './stack.ts';

const search = openHarness();
const { prefix } = search;
const capture = readFileSync(join(ROOT, 'test/captures/pg-shop.ndjson'), 'utf8').trim().split('\n');
const truth = JSON.parse(readFileSync(join(ROOT, 'test/captures/pg-shop.final.json'), 'utf8'));
const sqs = new SQSClient();
const secrets = new Map<string, string>();

let stack: Stack;
let lambda: Lambda;
let queues: QueuePair;
let aws: Awaited<ReturnType<typeof recordingAws>>;
let database: Awaited<ReturnType<typeof startDatabase>>;

const count = async (index: string) => (await search.hits(index)).length;

async function sql(text: string) {
  const client = new pg.Client(database.url);
  await client.connect();
  return client.query(text).finally(() => client.end());
}

const receive = async (QueueUrl: string) =>
  (await sqs.send(new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10 }))).Messages ?? [];

const sqsEvent = (messages: { Body?: string; ReceiptHandle?: string }[]) => ({
  Records: messages.map(({ Body, ReceiptHandle }, at) => ({
    messageId: `m${at}`,
    body: Body,
    receiptHandle: ReceiptHandle,
    eventSource: 'aws:sqs',
    eventSourceARN: `${ARN_START('sqs')}:${prefix}queue`,
  })),
});

const invoke: Lambda['invoke'] = (...invocation) => lambda.invoke(...invocation);

beforeAll(async () => {
  [stack, queues, aws, database] = await Promise.all([
    packageStack({
      prefix,
      relay: 'true',
      databaseUrl: 'secretsmanager:shop/database',
      schemaRegistryUrl: 'ssm:/shop/registry',
      sigv4Region: 'us-east-1',
      domainArn: DOMAIN_ARN,
    }),
    createQueue(String(process.env.AWS_ENDPOINT_URL_SQS), `${prefix}queue`),
    recordingAws(secrets),
    startDatabase(),
  ]);
  secrets.set('/shop/dev/url', aws.url).set('shop/database', database.url);
  await sql(readFileSync(join(ROOT, 'examples/shop.sql'), 'utf8'));
  const references = { Queue: queues.url, DeadLetterQueue: queues.deadLetterUrl };
  lambda = startLambda(stack, { references, awsUrl: aws.url });
});

afterAll(async () => {
  await lambda?.retire();
  await search.close();
  await database?.stop();
  aws?.close();
  stack?.remove();
});

// These follow one deployment from its first minute, so their order matters.
describe('the packaged functions, without node_modules', () => {
  it('sync keeps a message that arrives before the indices are applied', async () => {
    await sqs.send(new SendMessageCommand({ QueueUrl: queues.url, MessageBody: capture[0] }));
    const event = sqsEvent(await receive(queues.url));

    expect(await invoke('sync', event)).toEqual({ batchItemFailures: [{ itemIdentifier: 'm0' }] });
  });

  it('apply creates the indices', async () => {
    await invoke('apply', { adopt: false });

    expect(await count('accounts')).toBe(0);
  });

  it('sync indexes a capture, and dead-letters what it cannot read', async () => {
    const event = sqsEvent([...capture, 'not JSON'].map((Body) => ({ Body })));

    expect(await invoke('sync', event)).toEqual({ batchItemFailures: [] });
    expect(await count('accounts')).toBe(truth.customers.length + truth.orders.length);
    expect(await receive(queues.deadLetterUrl)).toMatchObject([{ Body: 'not JSON' }]);
  });

  it('sync decodes Avro, with the registry that its secret names', async () => {
    const { url, paths } = await registryOf({ 1: ENVELOPE });
    secrets.set('/shop/registry', url);
    await invoke('sync', kafkaEvent(...CAPTURES));

    expect(paths).toEqual(['/schemas/ids/1']);
    expect(await receive(queues.deadLetterUrl)).toEqual([]);
  });

  it('relay sends a change in Postgres to the queue', async () => {
    const bodies: string[] = [];
    await expect
      .poll(async () => {
        await sql("insert into customers (name) values ('Relayed')");
        await invoke('relay', undefined, 3000);
        bodies.push(...(await receive(queues.url)).map(({ Body }) => String(Body)));
        return bodies.join();
      })
      .toContain('Relayed');
  });

  it('rollover finds that a new index is not due', async () => {
    expect(await invoke('rollover')).toMatchObject([
      { index: 'order-lines', message: expect.stringContaining('not due') },
    ]);
  });

  it('expire deletes a document whose time is up', async () => {
    const document = { customerId: '1', expiresAt: '2020-01-01T00:00:00Z' };
    await search.engine.request('PUT', `/${prefix}sessions/_doc/expired?refresh`, { body: document });

    await invoke('expire');

    await expect.poll(() => search.documents('sessions')).not.toHaveProperty('expired');
  });

  it('rebuild moves an index into a new one, run by run', async () => {
    const before = await search.documents('products');
    await invoke('rebuild', { index: 'products', action: 'start' });

    await expect
      .poll(async () => {
        await invoke('rebuild');
        return (await search.hits('products'))[0]?._index;
      })
      .toBe(`${prefix}products-000002`);
    expect(await search.documents('products')).toEqual(before);
  });

  it('reconcile says what is owed, and how full the queues are', async () => {
    const { lines, failures } = await invoke('reconcile', { action: 'status' });

    expect(failures).toEqual([]);
    expect(lines.join('\n')).toMatch(
      /a backfill of products.*Reconcile does it.*dead letters: 1.*slot shop_dev/s,
    );
  });

  it('made no call to AWS that its role does not allow', () => {
    const refused = aws.calls.filter(
      ({ caller, action, resource }) =>
        !FUNCTIONS.includes(caller) || !stack.allows(caller, action, resource),
    );

    expect(refused).toEqual([]);
    expect(new Set(aws.calls.map(({ caller }) => caller))).toEqual(new Set(FUNCTIONS));
    expect(aws.calls.map(({ action }) => action)).toEqual(
      expect.arrayContaining([
        'ssm:GetParameter',
        'secretsmanager:GetSecretValue',
        'sqs:ChangeMessageVisibility',
        'sqs:SendMessage',
        'es:ESHttpPost',
      ]),
    );
  });
});

describe('the sync bundle', () => {
  const modulesOf = async (options: object) => {
    const { metafile } = await build({
      ...BUNDLING,
      absWorkingDir: ROOT,
      outdir: 'out',
      write: false,
      metafile: true,
      ...options,
    });
    const outputs = Object.entries(metafile.outputs);
    const eager = new Set([outputs.find(([path]) => path.endsWith('/sync.mjs'))?.[0] ?? '']);
    for (const path of eager) {
      for (const { kind, path: imported, external } of metafile.outputs[path].imports) {
        if (kind === 'import-statement' && !external) eager.add(imported);
      }
    }
    const inputsOf = (paths: string[]) =>
      paths
        .flatMap((path) => Object.entries(metafile.outputs[path].inputs))
        .flatMap(([input, { bytesInOutput }]) => (bytesInOutput > 0 ? input : []));
    return { all: inputsOf(outputs.map(([path]) => path)), eager: inputsOf([...eager]) };
  };

  it('holds no search client, and starts without the AWS SDK, the database driver and the Avro reader', async () => {
    const { all, eager } = await modulesOf({ entryPoints: ['functions/sync.ts'] });

    expect(all.filter((path) => /^lib\/(search|tooling|cli)\//.test(path))).toEqual([]);
    expect(
      eager.filter((path) => /^lib\/(databases\/postgres|maintenance)\/|node_modules\/pg/.test(path)),
    ).toEqual([]);
    expect(eager.filter((path) => /@aws-sdk|@smithy|zod\/v4\/locales\/(?!en)/.test(path))).toEqual([]);
    const avro = (paths: string[]) =>
      paths.flatMap((path) => /^lib\/events\/avro\/(.+)/.exec(path)?.[1] ?? []);
    expect(avro(eager).sort()).toEqual(['decoder.ts', 'frame.ts', 'framed.ts']);
    expect(avro(all)).toContain('cursor.ts');
    expect(eager).toContain('node_modules/undici/index.js');
  });

  it('is the same bytes for the same code, so that a deploy can skip it', async () => {
    const [first, second] = await Promise.all([1, 2].map(() => bundleFunction(ROOT, 'functions/sync')));

    expect(Buffer.compare(first, second)).toBe(0);
  });
});
