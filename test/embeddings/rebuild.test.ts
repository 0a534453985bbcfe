import { field, Rejection } from 'tailrace';
import { beforeEach, describe, expect, it } from 'vitest';
import { planIndices } from '../../lib/maintenance/apply/apply.ts';
import { describePlan } from '../../lib/maintenance/plan/describe.ts';
import { stepRebuild } from '../../lib/maintenance/rebuild/advance.ts';
import { requestRebuild, rollBack } from '../../lib/maintenance/rebuild/by-hand.ts';
import { reconcile } from '../../lib/maintenance/reconcile/reconcile.ts';
import { harness, statuses } from '../support/harness.ts';
import { countingModel, HAS_VECTORS } from '../support/models.ts';
import { commands, memoryTable, operate } from '../support/operator.ts';
import { step } from '../support/things.ts';
import { chunksIn, embedded, stage } from './notes.ts';

const planOf = async ({ cluster }, sync) => (await planIndices(cluster, sync)).flatMap(describePlan);
const rebuild = (test, sync) => step(test, sync, stepRebuild);

/** Two documents under one model, and the configuration that moves to another. It has no database. */
async function beforeChange(options = {}) {
  const [old, next] = [countingModel('old'), countingModel('next', { dims: 8 })];
  const test = await stage(old, options);
  await test.deliver(test.sync, [test.change('A', { text: 'a dog' }), test.change('B', { text: 'a cat' })]);
  old.spent();
  const changed = test.configure(next, { parameters: { previous: old.embedder }, from: undefined });
  return { ...test, old, next, changed };
}

beforeEach(({ skip }) => skip(!HAS_VECTORS));

it('a rebuild with the same model embeds nothing, whether it copies, takes a field out or reads the rows', async (context) => {
  context.skip(process.env.TAILRACE_ENGINE === 'elasticsearch-8', 'the local build has no reindex');
  const { old, ...test } = await beforeChange({ index: { fields: { gone: field.keyword().optional() } } });
  await step(test, test.sync, (context) => requestRebuild(context).then(() => stepRebuild(context)));
  const narrow = test.configure(old, { index: {}, sync: { lifecycle: { longestInvocation: '0s' } } });
  expect(await planOf(test, narrow)).toContain('  embeds: nothing for the 2 documents that it has.');
  await test.apply(narrow);
  await rebuild(test, narrow);
  const worker = { sync: narrow, cluster: test.cluster };
  await requestRebuild({ ...worker, index: narrow.indices[0] }, { fromDatabase: true });
  await expect
    .poll(async () => {
      await reconcile({ worker, pipeline: {}, rate: 1000, onlyAsked: true, warn() {} }, narrow.indices);
      return operate(test).behind('things');
    })
    .toEqual(['things-000004']);
  expect([old.spent(), await chunksIn(test, old)]).toEqual([[], { A: ['a dog'], B: ['a cat'] }]);
});

describe('a new model', () => {
  it('is planned with its cost, embeds the stored texts, keeps each index to its own, and can be rolled back', async () => {
    const { old, next, changed, ...test } = await beforeChange();
    expect(await planOf(test, changed)).toMatchInlineSnapshot(`
      [
        "things: rebuild",
        "  ~ embeddings.text: "old, 16 dimensions" -> "next, 8 dimensions"  (rebuild: the texts are embedded into a new index)",
        "  embeds: about 2 texts, 10 characters, for the 2 documents that it has.",
      ]
    `);
    // Deployed before the apply, then during the rebuild, then after the switch.
    await test.deliver(changed, [test.change('C', { text: 'a cow' })]);
    await test.apply(changed);
    await test.deliver(changed, [test.change('A', { text: 'a dog', price: 1 })]);
    expect(await rebuild(test, changed)).toMatchObject({
      message: `switched to ${test.prefix}things-000002`,
    });
    await test.deliver(changed, [test.change('B', { text: 'a hen' })]);

    const chunks = { A: ['a dog'], B: ['a hen'], C: ['a cow'] };
    expect([await chunksIn(test, next), await chunksIn(test, old, 'things-000001')]).toEqual([
      chunks,
      chunks,
    ]);
    expect([old.spent(), next.spent()]).toEqual([
      ['a cow', 'a hen'],
      ['a cat', 'a cow', 'a dog', 'a hen'],
    ]);
    expect(await planOf(test, changed)).toEqual(['things: nothing to do']);

    await step(test, changed, rollBack);
    await test.deliver(changed, [test.change('D', { text: 'an owl' })]);
    expect(await chunksIn(test, old)).toEqual({ ...chunks, D: ['an owl'] });
    expect([await test.verify(), next.spent()]).toEqual([{}, []]);
    expect((await test.apply(test.sync))[0].differences).toEqual([]);
  });

  it('needs `previous`, until the rollback window has ended', async () => {
    const { next, changed, ...test } = await beforeChange();
    const alone = test.configure(next);
    const refusal =
      /things-000001 holds "text" as vectors of another model \(old, 16 dimensions\).*{ previous }/;
    await expect(test.apply(alone)).rejects.toThrow(refusal);
    await test.apply(changed);
    await rebuild(test, changed);
    await expect(test.apply(alone)).rejects.toThrow(refusal);
  });

  it('makes code from before the deploy wait, but only for the texts that it cannot embed', async () => {
    const { changed, ...test } = await beforeChange();
    await test.apply(changed);
    const events = [test.change('A', { text: 'a fox' }), test.change('B', {})];
    const outcomes = await test.deliver(test.sync, events);
    expect(statuses(outcomes)).toEqual(['retry', 'applied']);
    const lacks = /a model that this configuration lacks \(next, 8 dimensions\)/;
    expect(outcomes[0].reason).toMatch(lacks);
    expect(await rebuild(test, test.sync)).toEqual({
      index: 'things',
      state: 'failed',
      message: expect.stringMatching(lacks),
    });
  });

  it('that fails or rejects a text holds the switch, and what it has embedded is kept', async () => {
    const { old, changed: _, ...test } = await beforeChange();
    const next = countingModel('next', { maxTexts: 1 });
    const changed = test.configure(next, { parameters: { previous: old.embedder } });
    await test.apply(changed);
    for (const [error, message] of [
      [new Error('503'), 'The model "next" failed: 503'],
      [
        new Rejection('too rude'),
        'does not take these documents: B (The model "next" refused the text: too rude.)',
      ],
    ]) {
      next.before = ([text]) => (text === 'a cat' ? Promise.reject(error) : undefined);
      expect(await rebuild(test, changed)).toMatchObject({
        state: 'failed',
        message: expect.stringContaining(message),
      });
    }
    await test.deliver(changed, [test.change('B', { text: 'a nice cat' })]);
    expect(await rebuild(test, changed)).toMatchObject({ state: 'done' });
    expect(next.spent()).toEqual(['a dog', 'a nice cat']);
  });

  it('on an index that rolls over starts a generation, to which documents move as they change', async () => {
    const { old, next, changed, ...test } = await beforeChange({ index: { rollover: { maxAge: '1d' } } });
    await test.apply(changed);
    await test.deliver(changed, [test.change('A', { text: 'a dog', price: 1 })]);
    expect([await chunksIn(test, old, 'things-000001'), await chunksIn(test, next, 'things-000002')]).toEqual(
      [{ B: ['a cat'] }, { A: ['a dog'] }],
    );
    expect(await test.verify(test.configure(next, { parameters: { previous: old.embedder } }))).toEqual({});
  });
});

it('other chunks are made by a rebuild, which embeds only the new ones', async () => {
  const { old, ...test } = await beforeChange();
  await test.deliver(test.sync, [test.change('C', { text: 'The first part.\n\nThe second part.' })]);
  old.spent();
  const chunked = test.configure(old, { parameters: { chunk: { size: 20 } } });
  expect(await planOf(test, chunked)).toContain(
    '  embeds: about 2 texts, 31 characters, for the 3 documents that it has.',
  );
  await test.apply(chunked);
  await rebuild(test, chunked);
  expect([old.spent(), await test.verify(chunked)]).toEqual([['The first part.', 'The second part.'], {}]);
});

it.each(['strict', true])(
  'with dynamic: %s, a text becomes an embedding and a text again',
  async (dynamic) => {
    const model = countingModel();
    const test = await stage(undefined, { index: { dynamic } });
    await test.deliver(test.sync, [test.change('A', { text: 'a dog' })]);
    const withVectors = test.configure(model);
    await test.apply(withVectors);
    // A worker from before the deploy gives no vector, and its write must not pass for an unchanged one.
    await test.deliver(test.sync, [test.change('B', { text: 'a cat' })]);
    await rebuild(test, withVectors);
    expect(await test.verify(withVectors)).toEqual({ stale: 1 });
    await commands.backfill(test, withVectors);
    expect(model.spent()).toEqual(['a cat', 'a dog']);
    expect(await test.verify(withVectors)).toEqual({});

    await test.apply(test.sync);
    await rebuild(test, test.sync);
    expect(await test.documents('things')).toEqual({ A: { text: 'a dog' }, B: { text: 'a cat' } });
  },
);

it('an adopted index gets its vectors, and keeps every other byte', async () => {
  const model = countingModel();
  const test = await harness();
  const body = '{"text":"a dog","big":12345678901234567890.50}';
  await test.engine.request('POST', `/${test.prefix}things/_bulk`, {
    body: `{"index":{"_id":"A"}}\n${body}\n`,
  });
  const sync = embedded(model, { index: { fields: { big: field.double() } } });
  await test.apply(sync, { adopt: true });
  await rebuild(test, sync);
  expect(await chunksIn(test, model)).toEqual({ A: ['a dog'] });
  expect(await test.engine.request('GET', `/${test.prefix}things/_source/A`, { raw: true })).toContain(
    body.slice(0, -1),
  );
});

it('a plan estimates a first load and a changed transformer from the rows, without the model', async () => {
  const model = countingModel();
  const table = memoryTable(
    Array.from({ length: 1001 }, (_, nth) => ({ id: `r${1000 + nth}`, text: `text ${1000 + nth}` })),
  );
  const sync = embedded(model, { from: table.from, sync: { lifecycle: { longestInvocation: '0s' } } });
  const test = await harness();
  expect(await planOf(test, sync)).toContain(
    '  embeds: about 1000 texts, 9000 characters, for every 1000 rows of things.',
  );
  await test.apply(sync);
  await commands.backfill(test, sync);
  expect(model.spent()).toHaveLength(1001);
  for (const row of table.values()) row.text += '!';
  expect(await planOf(test, sync)).toContain(
    '  embeds: about 1001 texts, 10010 characters, for the 1001 documents that it has.',
  );
  expect(model.spent()).toEqual([]);
});
