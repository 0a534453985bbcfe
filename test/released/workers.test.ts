import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import * as z from 'zod';
import { requestRebuild } from '../../lib/maintenance/rebuild/by-hand.ts';
import { readControl } from '../../lib/store/control-index.ts';
import { gapMessage, loadMessage } from '../../lib/sync/continuation.ts';
import { harness } from '../support/harness.ts';
import { memoryTable } from '../support/operator.ts';
import { seeded } from '../support/random.ts';
import { deleteThing, putThing, things } from '../support/things.ts';
import { RELEASES, ROOT } from './releases.ts';

for (const { commit } of RELEASES) {
  const inHistory = spawnSync('git', ['cat-file', '-e', commit], { cwd: ROOT }).status === 0;

  describe.skipIf(!inHistory)(`a worker of release ${commit}, from the git history, beside a new one`, () => {
    let folder: string;
    let released = {};
    beforeAll(async () => {
      folder = mkdtempSync(join(tmpdir(), 'released-'));
      const input = execFileSync('git', ['archive', commit, 'lib'], { cwd: ROOT, maxBuffer: 2 ** 26 });
      execFileSync('tar', ['-x'], { cwd: folder, input });
      symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
      released = await import(join(folder, 'lib/index.ts'));
    });
    afterAll(() => rmSync(folder, { recursive: true }));

    /** Delivers one event to the released function. */
    function releasedWorker({ prefix }, document = ({ value }) => ({ value })) {
      const { createSyncHandler, defineIndex, defineSync, field, transformer } = released;
      const index = defineIndex('things', { fields: { value: field.keyword().optional() } });
      const options = { index, key: 'id', row: z.looseObject({}), routing: (row) => row.shard, document };
      const sync = defineSync({ transformers: [transformer('things', options)] });
      const handler = createSyncHandler(sync, { prefix, output: { write() {} } });
      onTestFinished(handler.close);
      return async (event) => {
        const Records = [{ messageId: 'm', eventSource: 'aws:sqs', body: JSON.stringify(event) }];
        expect(await handler({ Records }, {})).toEqual({ batchItemFailures: [] });
      };
    }

    it('does not leave an older transformer’s document under a new worker’s digest', async () => {
      const test = await harness(things());
      await test.deliver(things(), [putThing('1', 1, { value: 'new' })]);
      await releasedWorker(test, () => ({ value: 'old' }))(putThing('1', 1, { value: 'new' }));
      expect(await test.documents('things')).toEqual({ 1: { value: 'old' } });
      await test.deliver(things(), [putThing('1', 2, { value: 'new' })]);
      expect(await test.documents('things')).toEqual({ 1: { value: 'new' } });
    });

    it('ignores the messages of reconcile and of the relay’s gaps, and keeps what is owed', async () => {
      const sync = things();
      const test = await harness(sync);
      const [transformer] = sync.transformers;
      const { owed } = await readControl(test.cluster, 'things');
      const deliver = releasedWorker(test);
      await deliver(
        JSON.parse(loadMessage({ transformer, keys: [['1']], only: 2, receipt: { slot: 0, token: 't' } })),
      );
      await deliver(JSON.parse(gapMessage(transformer, 'lost')));
      expect(await test.documents('things')).toEqual({});
      // Its first change makes it write the control document.
      await deliver(putThing('1', 1));
      expect(await readControl(test.cluster, 'things')).toMatchObject({ tables: [{ type: 'things' }], owed });
    });

    it('has a rebuild function that cannot switch to an index whose fill is not done', async () => {
      const sync = things({ transform: { from: memoryTable().from } });
      const test = await harness(sync);
      await test.deliver(sync, [putThing('1', 1)]);
      await requestRebuild({ ...test, sync, index: sync.indices[0] }, { fromDatabase: true });
      const { rebuild } = await readControl(test.cluster, 'things');
      const handler = released.createRebuildHandler(sync, { prefix: test.prefix, output: { write() {} } });
      onTestFinished(handler.close);
      await handler({}, {}).catch(() => {});
      expect((await readControl(test.cluster, 'things')).rebuild).toEqual(rebuild);
      expect(Object.keys(await test.documents('things'))).toEqual(['1']);
    });

    it('ends with the last change of each row, whichever of them gets it, in any order and twice', async () => {
      const test = await harness(things());
      const random = seeded(1);
      const pick = (...items) => items[Math.floor(random() * items.length)];
      const events = Array.from({ length: 90 }, (_, at) =>
        random() < 0.1
          ? deleteThing(at % 15, at + 1)
          : putThing(at % 15, at + 1, { value: pick('a', 'a', 'b'), shard: pick('x', 'x', 'x', 'y') }),
      );
      const workers = [releasedWorker(test), (event) => test.deliver(things(), [event])];
      const arrivals = [...events, ...events]
        .map((event) => ({ event, at: event.position + 40 * random() }))
        .sort((a, b) => a.at - b.at);
      for (const { event } of arrivals) await pick(...workers)(event);
      const last = events.slice(-15).filter(({ op }) => op === 'upsert');
      expect(await test.documents('things')).toEqual(
        Object.fromEntries(last.map(({ row }) => [row.id, { value: row.value }])),
      );
    });
  });
}
