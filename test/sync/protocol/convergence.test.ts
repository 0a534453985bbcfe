import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { keyOf } from '../../../lib/mapping/embeddings.ts';
import { textOf, vectorOf } from './flaky-model.ts';
import { simulate } from './simulation.ts';

vi.mock('../../../lib/backoff.ts', () => ({ backOff: async () => true, delayAfter: () => 0 }));
vi.mock('node:timers/promises', async (original) => ({ ...(await original()), setTimeout: async () => {} }));

// A clock that stands still: correctness must not rest on it.
beforeAll(() => vi.useFakeTimers({ toFake: ['Date'] }));
afterAll(() => vi.useRealTimers());

const change = fc.record({
  key: fc.constantFrom('1', '1', '1', '2'),
  routing: fc.constantFrom('a', 'b', 'c', null),
});
const history = fc.array(change, { minLength: 2, maxLength: 7 });

const truncate = fc.record({ truncate: fc.constantFrom('ranked', 'unranked') });
const truncated = fc
  .tuple(history, truncate, fc.array(fc.oneof({ arbitrary: change, weight: 4 }, truncate), { maxLength: 3 }))
  .map((parts) => parts.flat());
const FILL = 'rebuild from the database';

/** A, A and A, B, A, mostly in one place. */
const repeats = fc.array(
  fc.record({
    key: fc.constant('1'),
    routing: fc.constantFrom('a', 'a', 'a', 'a', 'a', 'b', 'c', null),
    value: fc.constantFrom(1, 1, 2),
  }),
  { minLength: 2, maxLength: 6 },
);

function withVector(row, name: string) {
  const text = textOf(row.value);
  const chunk = { text, vector: vectorOf(name, text), checksum: expect.any(String) };
  return { ...row, text, _embeddings: { text: { [keyOf({ name, dims: 2 })]: [chunk] } } };
}

async function converges(runs: number, arbitraries: object) {
  const scenario = fc.record({ seed: fc.noBias(fc.noShrink(fc.nat())), history, ...arbitraries });
  const seen = { skips: 0, heldBack: 0, jobs: new Set() };
  const property = fc.asyncProperty(scenario, async (one) => {
    const { truth, searched, standby, unchanged, heldBack, jobs } = await simulate(one);
    seen.skips += unchanged;
    seen.heldBack += heldBack;
    for (const job of jobs) seen.jobs.add(job);
    const under = (model) => (one.model ? truth.map((row) => withVector(row, model)) : truth);
    expect(searched).toEqual(under(one.model === 'a new one' ? 'new' : 'old'));
    // A repair after the switch cannot see what only the old index holds, so a rollback owes another.
    if (!standby || (one.lifecycle === FILL && one.history.some(({ truncate }) => truncate))) return;
    const unrouted = (documents) =>
      documents.map(({ routing, ...rest }) => (one.reroutes ? rest : { routing, ...rest }));
    expect(unrouted(standby)).toEqual(unrouted(under('old')));
  });
  await fc.assert(property, {
    seed: Number(process.env.SEED ?? 1),
    numRuns: runs * Number(process.env.RUNS ?? 1),
  });
  return seen;
}

const anyOrder = fc.constantFrom('log', 'reload');
const anyExtra = fc.constantFrom('backfill', 'abandoned backfill', 'repair');

describe('with reordering, duplicates, crashes, lost answers and forgotten deletes, the index ends equal to the table', () => {
  it('by position', () => converges(750, { order: fc.constant('log') }));
  it('by reload', () => converges(500, { order: fc.constant('reload') }));
  it('beside backfill and repair', () => converges(500, { order: anyOrder, extra: anyExtra }));
  it('across rollovers', () => converges(250, { order: anyOrder, lifecycle: fc.constant('rollover') }));
  it('across a rebuild', () => converges(750, { order: anyOrder, lifecycle: fc.constant('rebuild') }));
  it('with a rebuild, backfill and repair at once', () =>
    converges(250, { order: anyOrder, lifecycle: fc.constant('rebuild'), extra: anyExtra }));
});

describe('and with equal contents, whose writes are skipped', () => {
  const both = { order: anyOrder, extra: fc.option(anyExtra, { nil: undefined }) };
  it.for([
    ['by position', 300, { order: fc.constant('log') }],
    ['by reload, and beside backfill and repair', 250, both],
    ['across rollovers', 100, { ...both, lifecycle: fc.constant('rollover') }],
    ['across a rebuild', 350, { ...both, lifecycle: fc.constant('rebuild') }],
    [
      'when a crash loses a write that could be read',
      250,
      { order: anyOrder, losesWrites: fc.constant(true) },
    ],
  ])('%s', async ([, runs, arbitraries]) => {
    expect((await converges(runs, { history: repeats, ...arbitraries })).skips).toBeGreaterThan(runs / 10);
  });
});

describe('and with rows that move between the tables of a family', () => {
  const moves = fc.array(
    fc.record({
      key: fc.constant('1'),
      routing: fc.constantFrom('a', 'a', 'b', null),
      value: fc.constantFrom(1, 2, 3),
      home: fc.constantFrom('things_0', 'things_1', 'things_2'),
    }),
    { minLength: 2, maxLength: 5 },
  );
  it.for([
    ['unread', 300],
    ['read', 100],
  ])('by workers for whom the rows are %s', ([family, runs]) =>
    converges(runs, {
      history: moves,
      order: fc.constant('log'),
      family: fc.constant(family),
      extra: fc.constantFrom(undefined, undefined, 'backfill', 'repair'),
    }),
  );
});

describe('and with reconcile', () => {
  const filled = { order: anyOrder, lifecycle: fc.constant(FILL) };
  it.for([
    ['across a rebuild from the database', 50, filled, 'verify'],
    [
      'across one that routes every document elsewhere',
      100,
      { ...filled, reroutes: fc.constant(true) },
      'verify',
    ],
    ['across one with equal contents', 25, { ...filled, history: repeats }, 'verify'],
    ['after a truncate', 125, { order: anyOrder, history: truncated }, 'repair'],
    [
      'after a truncate beside a copy',
      50,
      { order: anyOrder, history: truncated, lifecycle: fc.constant('rebuild') },
      'repair',
    ],
    ['after a truncate beside a fill', 50, { ...filled, history: truncated }, 'purge'],
  ])('%s', async ([, runs, arbitraries, job]) => {
    expect((await converges(runs, arbitraries)).jobs).toContain(job);
  });
});

describe('and each vector is that of its text and its index, with a model that fails and stalls', () => {
  beforeAll(() => vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'] }));
  const extra = fc.option(anyExtra, { nil: undefined });
  const [one, another] = [fc.constant('one'), fc.constant('a new one')];
  it.for([
    ['beside backfill and repair', 75, { model: one, extra }],
    ['with equal contents and lost writes', 50, { model: one, history: repeats, losesWrites: fc.boolean() }],
    ['across rollovers and rebuilds', 50, { model: one, lifecycle: fc.constantFrom('rollover', 'rebuild') }],
    ['across a change of model', 100, { model: another, lifecycle: fc.constant('rebuild'), extra }],
    ['across one that reads the rows', 15, { model: another, lifecycle: fc.constant(FILL) }],
  ])('%s', async ([, runs, arbitraries]) => {
    expect((await converges(runs, { order: anyOrder, ...arbitraries })).heldBack).toBeGreaterThan(runs / 10);
  });
});
