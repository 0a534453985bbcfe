import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { afterAll, expect, it } from 'vitest';
import * as z from 'zod';
import { readMessages } from '../../../lib/events/files/read.ts';
import { explainMessage } from '../../../lib/sync/explain.ts';
import { harness, statuses } from '../../support/harness.ts';

const folder = mkdtempSync(join(tmpdir(), 'items-'));
afterAll(() => rmSync(folder, { recursive: true }));

const tableOf = (type) =>
  transformer(type, {
    index: defineIndex(type, { fields: { n: field.long() } }),
    key: 'id',
    row: z.object({ n: z.union([z.number(), z.bigint()]) }),
    document: (row) => row,
  });
const item = (id, n) => ({ id: { S: id }, n: { N: String(n) } });
const lines = (...all) => all.map((one) => JSON.stringify(one)).join('\n');

function read(content, table?) {
  const file = join(folder, 'items.json');
  writeFileSync(file, content);
  return Array.fromAsync(readMessages([file], { table }));
}

it("ranks a scan's items below an incremental export's, and both below every record of the stream", async () => {
  const sync = defineSync({ transformers: [tableOf('app')] });
  const { deliver, documents } = await harness(sync);
  const feed = async (content) =>
    deliver(
      sync,
      (await read(content)).map((message) => ({ message })),
    );
  const written = (id, more) => ({
    Metadata: { WriteTimestampMicros: { N: '1700000000000000' } },
    Keys: { id: { S: id } },
    ...more,
  });
  const removal = {
    eventName: 'REMOVE',
    tableName: 'app',
    dynamodb: { Keys: { id: { S: 'a' } }, SequenceNumber: '1' },
  };
  await deliver(sync, [removal]);
  await feed(
    gzipSync(
      lines(written('a', { NewImage: item('a', 2) }), written('b', { NewImage: item('b', 2) }), written('c')),
    ),
  );
  const scan = {
    Items: ['a', 'b', 'c', 'd'].map((id) => item(id, 2n ** 60n + 1n)),
    Count: 4,
    ScannedCount: 4,
    ConsumedCapacity: null,
  };
  expect(statuses(await feed(JSON.stringify(scan, null, 4)))).toEqual(['stale', 'stale', 'stale', 'applied']);
  expect(await documents('app')).toEqual({ b: { n: 2 }, d: { n: 2n ** 60n + 1n } });
  await feed(lines({ Item: item('d', 3) }));
  expect((await documents('app')).d).toEqual({ n: 3 });
});

it('needs the name of the table where the configuration has several', async () => {
  const sync = defineSync({ transformers: [tableOf('app'), tableOf('other')] });
  const explain = async (table?) =>
    explainMessage(sync, (await read(lines({ Item: item('a', 1) }), table))[0]);
  expect(await explain()).toMatchObject([
    { action: 'rejected', reason: expect.stringContaining('--table NAME') },
  ]);
  expect(await explain('other')).toMatchObject([{ action: 'upsert', index: 'other', id: 'a' }]);
});
