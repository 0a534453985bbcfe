import { field } from 'tailrace';
import { describe, expect, it } from 'vitest';
import { EngineError } from '../../lib/engine/errors.ts';
import { applyIndices, planIndices } from '../../lib/maintenance/apply/apply.ts';
import { stepRebuild } from '../../lib/maintenance/rebuild/advance.ts';
import { abortRebuild, requestRebuild, rollBack } from '../../lib/maintenance/rebuild/by-hand.ts';
import { indexStatus } from '../../lib/maintenance/status.ts';
import { findControl, updateControl } from '../../lib/store/control-index.ts';
import { harness, statuses } from '../support/harness.ts';
import { stopAfterEachRequest } from '../support/interrupt.ts';
import { deleteThing, intercepted, putThing, step, things } from '../support/things.ts';

const settings = { number_of_shards: 2, gc_deletes: '0s' };
const shaped = (fields, lifecycle = {}) => things({ index: { fields, settings }, sync: { lifecycle } });
const asText = shaped({ value: field.keyword() });
const asNumber = shaped({ value: field.long() });
const context = ({ cluster }, sync) => ({ cluster, sync, index: sync.indices[0] });
const number = (id, position, value = position) => putThing(id, position, { value, shard: `s${position}` });
const behindAlias = async ({ engine, prefix }, alias = 'things') =>
  Object.keys(await engine.request('GET', `/${prefix}${alias}/_alias`)).map((name) => name.slice(-1));

async function filled(sync = asText) {
  const test = await harness(sync);
  await test.deliver(
    sync,
    ['A', 'B', 'D'].map((id) => number(id, 1)),
  );
  return test;
}
const FILLED = { A: { value: 1 }, B: { value: 1 }, D: { value: 1 } };

/** A cluster that runs `action` once, just before the first request that matches. */
function onceBefore(test, pattern, action) {
  let done = false;
  const cluster = intercepted(test, async (method, path) => {
    if (done || !pattern.test(`${method} ${path}`)) return;
    done = true;
    await action();
  });
  return { cluster, happened: () => done };
}

describe('a rebuild', () => {
  it('keeps the updates, deletes and inserts that arrive during it, and those after its switch', async () => {
    const test = await filled();
    await test.apply(asNumber);
    // Between the refresh and the copy, so that the copy's snapshot still has the old A and B.
    const late = onceBefore(test, /_reindex/, async () => {
      await test.engine.request('PUT', `/${test.prefix}things-000001/_settings`, {
        body: { refresh_interval: -1 },
      });
      await test.deliver(asNumber, [number('A', 2), deleteThing('B', 2), number('C', 2)]);
    });
    expect(await step(late, asNumber, stepRebuild)).toMatchObject({
      state: 'done',
      message: expect.stringContaining('switched'),
    });
    expect(late.happened()).toBe(true);
    await test.deliver(asText, [number('C', 3)]);

    expect(await behindAlias(test)).toEqual(['2']);
    expect(await test.documents('things')).toEqual({ A: { value: 2 }, C: { value: 3 }, D: { value: 1 } });
    expect(await test.documents('things-000001')).toEqual(await test.documents('things'));
    expect(await planIndices(test.cluster, asNumber)).toMatchObject([{ action: 'none' }]);
  });

  it('copies with refresh and replicas off, and restores them and every alias at the switch', async () => {
    const declared = (value) =>
      things({
        index: {
          fields: { value },
          settings: { refresh_interval: '7s' },
          aliases: { extra: { routing: 's1' } },
        },
      });
    const test = await filled(declared(field.keyword()));
    await test.engine.request('PUT', `/${test.prefix}things-000001/_alias/${test.prefix}by-hand`);
    const next = declared(field.long());
    await test.apply(next);
    const settingsNow = async () =>
      Object.values(await test.engine.request('GET', `/${test.prefix}things-000002/_settings`))[0].settings
        .index;
    expect(await settingsNow()).toMatchObject({ refresh_interval: '-1', number_of_replicas: '0' });
    expect(await planIndices(test.cluster, next)).toMatchObject([{ action: 'none', problems: [] }]);
    await expect(test.apply(asText)).rejects.toThrow('--abort');

    await step(test, next, stepRebuild);
    expect(await settingsNow()).toMatchObject({ refresh_interval: '7s', number_of_replicas: '1' });
    for (const alias of ['things', 'extra', 'by-hand']) expect(await behindAlias(test, alias)).toEqual(['2']);
  });

  it('adds one field and removes another, and an old worker loses nothing', async () => {
    const before = shaped({ value: field.long(), gone: field.keyword().optional() });
    const after = shaped({ value: field.long(), added: field.keyword().optional() });
    const test = await harness(before);
    await test.deliver(before, [putThing('A', 1, { value: 1, gone: 'x' })]);
    await test.apply(after);
    expect(statuses(await test.deliver(after, [putThing('B', 1, { value: 1, added: 'y' })]))).toEqual([
      'applied',
    ]);
    expect(Object.keys(await test.documents('things'))).toEqual(['A', 'B']);
    expect(statuses(await test.deliver(before, [putThing('C', 1, { value: 1, gone: 'z' })]))).toEqual([
      'retry',
    ]);

    await step(test, after, stepRebuild);
    await test.deliver(after, [putThing('C', 1, { value: 1, added: 'z' })]);
    expect(await test.documents('things')).toEqual({
      A: { value: 1 },
      B: { value: 1, added: 'y' },
      C: { value: 1, added: 'z' },
    });
  });

  it('is blocked by a document that the new mapping refuses, names it, and goes on once it is corrected', async () => {
    const test = await filled();
    await test.deliver(asText, [number('bad', 1, 'twelve')]);
    await test.apply(asNumber);
    const blocked = await step(test, asNumber, stepRebuild);
    expect(blocked).toMatchObject({
      state: 'failed',
      message: expect.stringMatching(/bad \(failed to parse field \[value\]/),
    });
    expect(blocked.message).not.toContain('twelve');
    expect(await behindAlias(test)).toEqual(['1']);
    expect((await indexStatus(context(test, asNumber))).rebuild).toMatchObject({ state: 'stalled' });

    // Written again, it leaves the verification's pass.
    expect(statuses(await test.deliver(asNumber, [number('bad', 1, 'twelve')]))).toEqual(['rejected']);
    await test.hits('things');
    expect(await step(test, asNumber, stepRebuild)).toMatchObject({
      state: 'failed',
      message: expect.stringContaining('documents: bad.'),
    });

    await test.deliver(asNumber, [number('bad', 2, 12)]);
    expect(await step(test, asNumber, stepRebuild)).toMatchObject({ state: 'done' });
    expect(await test.documents('things')).toEqual({ ...FILLED, bad: { value: 12 } });
  });

  it('does not switch to an incomplete copy', async () => {
    const test = await filled();
    await test.apply(asNumber);
    const idle = intercepted(test, (_, path, options) => {
      if (path === '/_reindex') options.body.source.query = { ids: { values: ['A'] } };
      if (options?.raw) options.body.query = { ids: { values: ['A'] } };
    });
    expect(await step({ cluster: idle }, asNumber, stepRebuild)).toMatchObject({
      state: 'failed',
      message: expect.stringMatching(/: [BD], [BD]\./),
    });
    expect(await behindAlias(test)).toEqual(['1']);
    await step(test, asNumber, stepRebuild);
    expect([await behindAlias(test), await test.documents('things')]).toEqual([['2'], FILLED]);
  });

  it('leaves out a document that only the new index has', async () => {
    const test = await filled();
    await test.apply(asNumber);
    await test.engine.request('PUT', `/${test.prefix}things-000002/_doc/stray`, { body: { value: 9 } });
    await step(test, asNumber, stepRebuild);
    expect(await test.documents('things')).toEqual(FILLED);
  });

  it('finishes right when stopped after each of its requests in turn, under live writes', async () => {
    const test = await filled();
    const position = async () =>
      JSON.stringify(await findControl(test.cluster, 'things'), [
        'rebuild',
        'standby',
        'number',
        'phase',
        'task',
        'cursor',
      ]);
    let writes = 1;
    const write = () =>
      test.deliver(asNumber, [
        number('A', ++writes),
        writes % 2 ? number('B', writes) : deleteThing('B', writes),
      ]);
    const applying = await stopAfterEachRequest(test, (cluster) => applyIndices(cluster, asNumber), position);
    const rebuilding = await stopAfterEachRequest(
      test,
      (cluster) => step({ cluster }, asNumber, stepRebuild),
      position,
      write,
    );
    expect(applying).toBeGreaterThan(10);
    expect(rebuilding).toBeGreaterThan(40);
    expect(await behindAlias(test)).toEqual(['2']);
    expect(await test.documents('things')).toEqual({
      A: { value: writes },
      B: writes % 2 ? { value: writes } : undefined,
      D: { value: 1 },
    });
  });

  it('finishes right with two runners at once', async () => {
    const test = await filled();
    const run = async () => {
      await test.apply(asNumber);
      return step(test, asNumber, stepRebuild);
    };
    expect(await Promise.all([run(), run()])).toMatchObject([{ state: 'done' }, { state: 'done' }]);
    expect([await behindAlias(test), await test.documents('things')]).toEqual([['2'], FILLED]);
  });

  it('copies again when the engine has lost the task, and tells stalled from running', async () => {
    const test = await filled();
    await test.apply(asNumber);
    expect((await indexStatus(context(test, asNumber))).rebuild).toMatchObject({
      state: 'running',
      phase: 'copy',
    });
    await updateControl(test.cluster, 'things', (control) => ({
      ...control,
      rebuild: { ...control.rebuild, task: 'restarted-node:42', progressedAt: 0 },
    }));
    expect((await indexStatus(context(test, asNumber))).rebuild).toMatchObject({ state: 'stalled' });
    await step(test, asNumber, stepRebuild);
    expect([await behindAlias(test), await test.documents('things')]).toEqual([['2'], FILLED]);
  });

  it('lets no unrecorded copy write after the sweep', async () => {
    const test = await filled();
    await test.apply(asNumber);
    const slow = onceBefore(test, /_reindex/, async () => {
      await step(test, asNumber, stepRebuild);
      await test.engine.request('PUT', `/${test.prefix}things-000001/_doc/late`, {
        body: { value: 9 },
        query: { refresh: true },
      });
    });
    await step(slow, asNumber, stepRebuild);
    const running = async () =>
      await test.engine.request('GET', '/_tasks', { query: { actions: '*reindex', detailed: true } });
    await expect.poll(async () => JSON.stringify(await running())).not.toContain(test.prefix);
    expect(await test.documents('things')).toEqual(FILLED);
    expect(Object.keys(await test.engine.request('GET', `/tailrace-${test.prefix}things-0*`)).sort()).toEqual(
      [1, 2].map((n) => `${test.prefix}things-00000${n}`),
    );
  });

  it('keeps a copy in each zone on a cluster that insists on that', async () => {
    const test = await harness();
    const cluster = intercepted(test, (method, path, options) => {
      const { 'index.number_of_replicas': replicas } = options?.body?.settings ?? {};
      if (method !== 'PUT' || path.lastIndexOf('/') > 0 || replicas === 2) return;
      const reason =
        'Validation Failed: 1: expected total copies needs to be a multiple of total awareness attributes [3];';
      throw new EngineError(400, { error: { type: 'illegal_argument_exception', reason } });
    });
    for (const sync of [asText, asNumber]) await applyIndices(cluster, sync);
    await step({ cluster }, asNumber, stepRebuild);
    const all = await test.engine.request('GET', `/*${test.prefix}*/_settings`);
    expect(Object.values(all).map(({ settings }) => settings.index.number_of_replicas)).toEqual([
      '2',
      '2',
      '2',
      '2',
    ]);
  });

  it('drops the old index in two steps once the rollback window is over', async () => {
    const brief = shaped({ value: field.keyword() }, { rollbackWindow: '0s', longestInvocation: '0s' });
    const test = await filled(brief);
    await requestRebuild(context(test, brief));
    const indices = async () =>
      Object.keys(await test.engine.request('GET', `/${test.prefix}things-*`)).length;
    await step(test, brief, stepRebuild);
    expect(await indices()).toBe(2);
    expect(await step(test, brief, rollBack)).toMatchObject({
      state: 'failed',
      message: expect.stringContaining('window is over'),
    });
    await step(test, brief, stepRebuild);
    expect([await indices(), await test.documents('things')]).toEqual([1, FILLED]);
  });
});

describe('giving a rebuild up', () => {
  it('abort leaves the old index in place, and a later rebuild starts afresh', async () => {
    const test = await filled();
    await test.apply(asNumber);
    const copying = onceBefore(test, /GET \/_tasks/, () => step(test, asNumber, abortRebuild));
    expect(await step(copying, asNumber, stepRebuild)).toMatchObject({ message: 'no rebuild is under way' });
    expect([await behindAlias(test), await test.documents('things')]).toEqual([['1'], FILLED]);
    await test.deliver(asText, [deleteThing('A', 2)]);
    await test.apply(asNumber);
    await step(test, asNumber, stepRebuild);
    expect([await behindAlias(test), Object.keys(await test.documents('things'))]).toEqual([
      ['3'],
      ['B', 'D'],
    ]);
  });

  it('rollback returns to an index that is current, and the schedule leaves it there', async () => {
    const test = await filled();
    await test.apply(asNumber);
    await step(test, asNumber, stepRebuild);
    await test.deliver(asNumber, [number('A', 2), deleteThing('B', 2)]);
    expect((await step(test, asNumber, rollBack)).message).not.toContain('Warning');
    await step(test, asNumber, stepRebuild);
    expect([await behindAlias(test), await test.documents('things')]).toEqual([
      ['1'],
      { A: { value: 2 }, D: { value: 1 } },
    ]);
    expect(await planIndices(test.cluster, asText)).toMatchObject([{ action: 'none' }]);
  });

  it('a field that was lent to the old index is no reason to rebuild after a rollback', async () => {
    const test = await filled();
    const wider = shaped({ value: field.long(), added: field.keyword().optional() });
    await test.apply(wider);
    await step(test, wider, stepRebuild);
    expect((await step(test, wider, rollBack)).message).toContain('verify --repair');
    expect(await planIndices(test.cluster, asText)).toMatchObject([{ action: 'none' }]);
  });

  it('a write that only the new index took is not acknowledged once an abort has got ahead of it', async () => {
    const test = await filled(asNumber);
    await test.apply(asText);
    const { cluster } = onceBefore(test, /PUT .*control/, () => step(test, asText, abortRebuild));
    expect(statuses(await test.deliver(asText, [number('word', 1, 'twelve')], { cluster }))).toEqual([
      'retry',
    ]);
  });

  it('counts what only the old index refused: abort needs force, and rollback warns', async () => {
    const test = await filled(asNumber);
    await test.apply(asText);
    expect(statuses(await test.deliver(asText, [number('word', 1, 'twelve')]))).toEqual(['applied']);
    expect(await step(test, asText, abortRebuild)).toMatchObject({
      state: 'failed',
      message: expect.stringContaining('--force'),
    });
    await step(test, asText, stepRebuild);
    expect((await test.documents('things')).word).toEqual({ value: 'twelve' });
    expect((await step(test, asText, rollBack)).message).toContain('refused 1 write,');
  });
});
