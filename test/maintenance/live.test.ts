import { createApplyHandler, createRebuildHandler, createRolloverHandler, field } from 'tailrace';
import { expect, it, onTestFinished } from 'vitest';
import { runCli } from '../support/cli.ts';
import { harness } from '../support/harness.ts';
import { capture, disordered, expectFinalTables, harshShop, stream } from '../support/shop.ts';

const rollover = { 'order-lines': { rollover: { maxDocs: 25 } } };
const before = harshShop(rollover);
const after = harshShop({ ...rollover, accounts: { fields: { total: field.double().optional() } } });

/** Runs `work` over and over until the returned function is called, which gives the number of turns. */
function repeatedly(work) {
  let running = true;
  const loop = (async () => {
    let turns = 0;
    for (; running; turns++) await work();
    return turns;
  })();
  loop.catch(() => {});
  return () => {
    running = false;
    return loop;
  };
}

it.each([
  ['a rebuild that changes a type', false],
  ['that rebuild and its rollback', true],
])('pg-shop ends right through %s and repeated rollovers, and no search fails', async (_, rollsBack) => {
  const test = await harness(before);
  const [apply, rebuild, roll] = [createApplyHandler, createRebuildHandler, createRolloverHandler].map(
    (create) => {
      const handler = create(after, { prefix: test.prefix, logLevel: 'silent', metrics: false });
      onTestFinished(handler.close);
      return (event = {}) => handler(event, {});
    },
  );
  const searches = ['accounts', 'order-lines'].map((alias) =>
    repeatedly(async () => {
      const { _shards } = await test.engine.request('POST', `/${test.prefix}${alias}/_search`, {
        body: { size: 1 },
      });
      expect(_shards.successful).toBe(_shards.total);
    }),
  );
  const totalType = async () =>
    Object.values(await test.engine.request('GET', `/${test.prefix}accounts/_mapping`)).map(
      ({ mappings }) => mappings.properties.total.type,
    );

  // Each stage runs beside a quarter of the events, and half of the workers still have the earlier configuration.
  const events = disordered(capture('pg-shop'), rollsBack ? 1 : 2);
  const stages = [
    apply,
    () => expect.poll(async () => (await rebuild())[0].state).toBe('done'),
    () => rollsBack && rebuild({ index: 'accounts', action: 'rollback' }),
    rebuild,
  ];
  for (const [nth, stage] of stages.entries()) {
    const part = (half) => events.filter((_, at) => at % 8 === 2 * nth + half);
    const rolling = repeatedly(async () => expect(await roll()).toMatchObject([{ state: 'done' }]));
    await Promise.all([
      stage(),
      ...[before, after].map((sync, half) => stream(test, sync, part(half), { workers: 2, batchSize: 15 })),
    ]);
    await rolling();
    await roll();
  }

  for (const stop of searches) expect(await stop()).toBeGreaterThan(10);
  expect(await totalType()).toEqual([rollsBack ? 'scaled_float' : 'double']);
  expect(
    Object.keys(await test.engine.request('GET', `/${test.prefix}order-lines/_alias`)).length,
  ).toBeGreaterThan(3);
  await expectFinalTables(test, 'pg-shop');
});

it('the commands take the example through its whole life', async () => {
  const test = await harness();
  const tailrace = (...args) => runCli(args, { env: test.env });
  expect(await tailrace('plan')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('accounts: create'),
  });
  expect(await tailrace('rebuild', 'accounts')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('tailrace apply'),
  });
  expect(await tailrace('rollback', 'acounts')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('one of: accounts'),
  });
  for (const command of [
    'apply',
    'feed test/captures/pg-shop.ndjson',
    'rebuild accounts --wait',
    'rollover --force',
    'expire --wait',
  ]) {
    expect([command, (await tailrace(...command.split(' '))).code]).toEqual([command, 0]);
  }
  const { indices } = JSON.parse((await tailrace('status', '--json')).stdout);
  expect(indices).toMatchObject([
    { documents: 129, rollback: { to: `${test.prefix}accounts-000001` } },
    { documents: 12 },
    { generations: [{ documents: 164 }, { documents: 0 }] },
    { expiry: { state: 'done' } },
  ]);
  expect(await tailrace('rollback', 'accounts')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('switched back'),
  });
  expect((await tailrace('status')).stdout).toContain('accounts-000001: 129 documents');
  await expectFinalTables(test, 'pg-shop');
});
