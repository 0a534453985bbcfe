import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { receive } from '../../../lib/aws/queue/receive.ts';
import { run } from '../../../lib/cli/run.ts';
import { framedKey, framedValue } from '../../../lib/events/avro/framed.ts';
import { fromQueue } from '../../../lib/events/queued.ts';
import { copyOf } from '../../../lib/events/requeue.ts';
import { sqsMessage } from '../../../lib/events/triggers/sqs.ts';
import { createSyncHandler } from '../../../lib/index.ts';
import { createQueue } from '../../../lib/tooling/local/queue.ts';
import { harness, put } from '../../support/harness.ts';
import {
  CAPTURES,
  ENVELOPE,
  encode,
  frame,
  kafkaEvent,
  messagesOf,
  recordOf,
  registered,
} from './records.ts';
import { registryOf } from './registry-stub.ts';
import sync from './t.config.ts';

vi.mock('../../../lib/tooling/project/load-config.ts', () => ({ loadConfig: async () => sync }));

const directory = mkdtempSync(join(tmpdir(), 'tailrace-avro-'));
afterAll(() => rmSync(directory, { recursive: true }));

function fileOf(content) {
  const path = join(directory, randomUUID());
  writeFileSync(path, content);
  return path;
}

/** In this process, which saves starting one. */
async function cli(...args) {
  const printed = { stdout: '', stderr: '' };
  const spies = Object.keys(printed).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text) => {
      printed[name] += text;
      return true;
    }),
  );
  const code = await run(args, new AbortController().signal);
  for (const spy of spies) spy.mockRestore();
  return { code, ...printed };
}

async function queues() {
  const pair = await createQueue(process.env.AWS_ENDPOINT_URL_SQS, randomUUID());
  vi.stubEnv('TAILRACE_QUEUE_URL', pair.url);
  vi.stubEnv('TAILRACE_DEAD_LETTER_QUEUE_URL', pair.deadLetterUrl);
  return () => receive({ url: pair.url, arn: 'arn:q' }, { waitSeconds: 5 });
}

const [, INSERT] = CAPTURES;
const INSERTED = { '9223372036854775807': { u: '18446744073709551615' } };
/** Valid UTF-8, with characters that a queue's text would have escaped. */
const TEXTUAL = frame(1, '\x08🚀\uffff\n');

describe('the bytes of a value and its key survive', () => {
  it.each([TEXTUAL, INSERT])('a copy in the queue', (record) => {
    const [message] = messagesOf(kafkaEvent({ value: record, key: record }));
    const { body, attributes } = copyOf(message, 0);
    const back = fromQueue(body, attributes);
    expect([isUtf8(TEXTUAL), framedValue(back), framedKey(back)]).toEqual([true, record, record]);
    // Which is what makes a worker of an older release reject it.
    expect(JSON.parse(attributes['tailrace-origin'])).toMatchObject({
      version: 1,
      unreadable: expect.any(String),
    });
  });

  it('a dead letter of the first release, whether it took them for text or not', () => {
    const letter = (body, origin) =>
      framedValue(
        fromQueue(body, { 'tailrace-origin': JSON.stringify({ version: 1, epoch: 0, ...origin }) }),
      );
    expect(letter(INSERT.toString('base64'), { unreadable: 'The message has bytes that…' })).toEqual(INSERT);
    expect(letter(`${TEXTUAL.toString('base64')}=`, { encoded: true })).toEqual(TEXTUAL);
  });

  it('feed --queue, which needs no registry', async () => {
    const { paths } = await registryOf();
    const received = await queues();
    expect(await cli('feed', '--queue', fileOf(TEXTUAL))).toMatchObject({ code: 0, stderr: '' });
    expect([(await received()).map(sqsMessage).map(framedValue), paths]).toEqual([[TEXTUAL], []]);
  });
});

it('records wait for a registry that is down, are dead letters while it lacks their schema, and land when redriven', async () => {
  const key = recordOf('Key', { id: 'long' });
  const source = recordOf('Source', { connector: 'string', table: 'string', file: 'string', pos: 'long' });
  const bare = recordOf('Envelope', { op: 'string', source });
  const deletion = { op: 'd', source: { connector: 'mysql', table: 't', file: 'bin.000002', pos: 4 } };
  const event = kafkaEvent(...CAPTURES.slice(0, 3), {
    value: encode(2, bare, deletion),
    key: encode(3, key, { id: 1 }),
  });
  const stub = await registryOf();
  const received = await queues();
  const { prefix, documents } = await harness(sync);
  const handler = createSyncHandler(sync, { prefix, output: { write() {} } });
  onTestFinished(handler.close);

  stub.intercept = (_, response) => response.writeHead(503).end();
  await expect(handler(event, {})).rejects.toThrow('4 of the records from Kafka did not finish');
  stub.intercept = undefined;
  await handler(event, {});

  Object.assign(stub.entries, { 1: ENVELOPE, 2: registered(bare), 3: registered(key) });
  const { stdout: letters } = await cli('dlq', 'list', '--bodies', '--limit', '4');
  const explained = await cli('explain', fileOf(letters));
  expect(explained.stdout.match(/: \w+$/gm).sort()).toEqual([': delete', ': upsert', ': upsert', ': upsert']);

  expect((await cli('dlq', 'redrive', '--limit', '4')).stdout).toBe('Sent 4 dead letters back.\n');
  expect(await handler({ Records: await received() }, {})).toEqual({ batchItemFailures: [] });
  expect(await documents('t')).toEqual(INSERTED);
});

describe('explain', () => {
  const saved = kafkaEvent(INSERT);
  const kinesis = { eventSource: 'aws:kinesis', sequenceNumber: '1', data: INSERT.toString('base64') };
  const pretty = JSON.stringify(saved, null, 2);

  it.each([
    ['a raw record', INSERT],
    ['a gzipped record', gzipSync(INSERT)],
    ['a saved Kafka event', pretty],
    ['that in UTF-16, which starts with a zero too', Buffer.from(pretty, 'utf16le').swap16()],
    ['a gzipped list of Kinesis records', gzipSync(JSON.stringify([kinesis]))],
    [
      'a Kinesis record that Pipes put into SQS',
      JSON.stringify({ Messages: [{ Body: JSON.stringify(kinesis) }] }),
    ],
  ])('takes %s', async (_, content) => {
    await registryOf({ 1: ENVELOPE });
    const { code, stdout } = await cli('explain', '--json', fileOf(content));
    expect([code, JSON.parse(stdout)]).toMatchObject([
      0,
      { format: 'debezium', id: '9223372036854775807', document: { u: '18446744073709551615' } },
    ]);
  });

  it.each([
    ['object container file', Buffer.from('Obj\x01\x04\x16avro.schema{\n}')],
    ['left over at its end', Buffer.concat(CAPTURES)],
  ])('says once: %s', async (reason, content) => {
    await registryOf({ 1: ENVELOPE });
    const { code, stdout } = await cli('explain', fileOf(content));
    expect([code, stdout.trim().split('\n')]).toEqual([1, [expect.stringContaining(reason)]]);
  });

  it('asks once for an unknown id, and stops if the registry is down', async () => {
    const stub = await registryOf();
    const file = fileOf(JSON.stringify(kafkaEvent(...CAPTURES)));
    expect((await cli('explain', file)).stdout.match(/rejected/g)).toHaveLength(4);
    expect(stub.paths).toHaveLength(1);
    stub.close();
    expect(await cli('explain', file)).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(`${file}:1: No answer from the schema registry`),
    });
  });
});

it('feed gives each of a mix of Avro and JSON its own outcome', async () => {
  const stub = await registryOf({ 1: ENVELOPE });
  stub.intercept = ({ url }, response) => url.endsWith('/2') && response.writeHead(500).end();
  const { prefix, documents } = await harness(sync);
  vi.stubEnv('TAILRACE_PREFIX', prefix);
  const json = Buffer.from(JSON.stringify(put('other', 1, {})));
  const file = fileOf(JSON.stringify(kafkaEvent(frame(2, []), json, frame(3, []), INSERT)));
  const { code, stdout, stderr } = await cli('feed', file);
  expect([code, stdout.split('\n')[0]]).toEqual([
    1,
    '1 applied, 0 stale, 1 ignored, 1 unfinished, 1 rejected',
  ]);
  expect(stderr).toMatch(/:1: unfinished: .*\(500\).*\n.*:1#3: rejected: .*no schema 3/);
  expect(await documents('t')).toEqual(INSERTED);
});
