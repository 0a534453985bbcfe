import { defineSync } from 'tailrace';
import { describe, expect, it, vi } from 'vitest';
import { stepRebuild } from '../../../lib/maintenance/rebuild/advance.ts';
import { readNotes } from '../../../lib/store/notes.ts';
import { statuses } from '../../support/harness.ts';
import { intercepted, step } from '../../support/things.ts';
import { EMPTY, idOf, named, renamed, shelf, shouting, truncatedInRebuild } from './shelf.ts';

const PATIENT = { lifecycle: { longestInvocation: '20m' } };

describe('cut off after each of its requests in turn, the function still finishes', () => {
  /** Each run gets one request further, and starts to count afresh once something has been recorded. */
  async function finishInPieces(test, sync, worker = {}) {
    const ids = [
      'load:books:',
      'load:books:b',
      ...['purge', 'fill', 'verify', 'repair', 'patrol'].map((kind) => `${kind}:books`),
    ];
    const position = async () =>
      JSON.stringify([await test.control(), (await readNotes(test.cluster, ids)).map((note) => note?.seqNo)]);
    let cuts = 0;
    for (let allowed = 1; ; allowed++, cuts++) {
      const before = await position();
      const stop = new AbortController();
      let left = allowed;
      const cluster = intercepted(test, () => {
        if (left-- <= 0) stop.abort();
        stop.signal.throwIfAborted();
      });
      const { state, message } = await test.run(sync, {
        unattended: true,
        worker: { cluster, signal: stop.signal, ...worker },
      });
      expect(state, message).not.toBe('failed');
      if (state === 'done') return cuts;
      if ((await position()) !== before) allowed = 0;
    }
  }

  it('a change of ids in place, partly through the queue', async () => {
    const test = await shelf(1003);
    const index = { rollover: { maxDocs: 1000 } };
    await test.loaded({ index, transform: { where: ({ pages }) => pages % 200 === 1 } });
    const sync = test.configure({
      index,
      transform: { idPrefix: 'b', where: ({ pages }) => pages % 200 === 1 },
    });
    await test.apply(sync);
    expect(
      await finishInPieces(test, sync, { enqueue: (bodies) => test.deliver(sync, bodies) }),
    ).toBeGreaterThan(50);
    expect([Object.keys(await test.documents('books')), await test.owed(sync)]).toEqual([
      [1, 201, 401, 601, 801, 1001].map((n) => `b:${idOf(n)}`),
      [],
    ]);
  });

  it('a rebuild from the database, with a truncate, and a patrol', async () => {
    const { test, sync } = await truncatedInRebuild();
    expect(await finishInPieces(test, sync)).toBeGreaterThan(100);
    expect([await test.documents('books'), await test.owed(sync)]).toEqual([test.expected(named), []]);

    await test.editByHand(idOf(7), { name: 'edited' });
    await test.run(sync, { patrol: true, worker: { signal: AbortSignal.abort() } });
    expect(await finishInPieces(test, sync)).toBeGreaterThan(20);
    expect(await test.documents('books')).toEqual(test.expected(named));
  });
});

describe('a large load', () => {
  it('is read and written by the workers, and is owed until the last of them is done', async () => {
    const test = await shelf(3200);
    test.table.get(idOf(3000)).title = { not: 'text' };
    const sync = test.configure({ sync: PATIENT });
    await test.apply(sync);
    const queue = [];
    const runUntilIdle = () => {
      const stop = new AbortController();
      const onProgress = ({ message }) => message.endsWith('waiting for the workers') && stop.abort();
      return test.run(sync, {
        onProgress,
        worker: { signal: stop.signal, enqueue: async (bodies) => queue.push(...bodies) },
      });
    };
    await runUntilIdle();
    expect([queue.length, await test.size()]).toEqual([5, 1000]);
    const slowest = queue.splice(1, 1);
    expect(statuses(await test.deliver(sync, queue.splice(0)))).toEqual(Array(4).fill('applied'));
    await runUntilIdle();
    expect([queue, await test.owed(sync)]).toEqual([[], ['backfill: created']]);

    await test.deliver(sync, slowest);
    expect((await runUntilIdle()).message).toMatch(
      /^backfill of books: 3200 rows, 1 rejected, such as 03000/,
    );
    expect([await test.size(), await test.owed(sync)]).toEqual([3199, []]);
  });

  it.for([
    ['do not answer', async () => {}],
    ['cannot be reached', () => Promise.reject(new Error('No queue.'))],
  ])('goes on alone if they %s', async ([, enqueue]) => {
    const test = await shelf(1200);
    const sync = test.configure({ sync: { lifecycle: { longestInvocation: '500ms' } } });
    await test.apply(sync);
    const warn = vi.fn();
    await test.run(sync, { warn, worker: { enqueue } });
    expect([await test.size(), warn.mock.calls[0][0]]).toEqual([
      1200,
      expect.stringContaining('without the workers'),
    ]);
  });

  it('takes a short page for no end', async () => {
    const test = await shelf(30);
    const scan = (key, { after }) => test.table.from.scan(key, { after, limit: 7 });
    await test.loaded({ transform: { from: { ...test.table.from, scan } } });
    expect(await test.size()).toBe(30);
  });
});

it('two runs at once read each row once, and no faster than the rate', async () => {
  const test = await shelf(90);
  const reads = [];
  const read = (key, keys) => {
    reads.push({ at: Date.now(), rows: keys.length });
    return test.table.from.read(key, keys);
  };
  const sync = test.configure({
    transform: { from: { ...test.table.from, read } },
    sync: { ...PATIENT, reconcile: { rate: 30 } },
  });
  await test.apply(sync);
  const results = await Promise.all([test.run(sync, { wait: false }), test.run(sync, { wait: false })]);
  expect(results.map(({ message }) => message).sort()).toEqual([
    'backfill of books: 90 rows',
    'backfill: another run is at work',
  ]);
  expect(reads.map(({ rows }) => rows)).toEqual([30, 30, 30]);
  expect(reads[2].at - reads[0].at).toBeGreaterThan(1500);
});

it('two runs that both have the lease, and the rebuild schedule, end in one switch', async () => {
  const test = await shelf(1500);
  await test.loaded();
  const sync = test.configure(renamed);
  await test.apply(sync);
  const results = await Promise.all([test.run(sync), test.run(sync), step(test, sync, stepRebuild)]);
  expect(results.map(({ state }) => state)).toEqual(['done', 'done', 'done']);
  expect([await test.documents('books'), await test.owed(sync), (await test.control()).lastNumber]).toEqual([
    test.expected(named),
    [],
    2,
  ]);
});

describe('around a deploy', () => {
  it('a run from before it leaves the new debt to the new code', async () => {
    const test = await shelf(2500);
    const [old, next] = [test.configure(), test.configure({ transform: { document: shouting } })];
    await test.apply(old);
    let deploy: Promise<unknown> | undefined;
    const cluster = intercepted(test, async (_, path) => {
      if (path.includes('/_doc/load') && !deploy) deploy = test.apply(next);
      await deploy;
    });
    expect((await test.run(old, { unattended: true, worker: { cluster } })).message).toContain(
      'there has been a deploy',
    );
    expect(await test.owed(next)).toEqual(['backfill: created']);
    await test.run(next, { unattended: true });
    expect(await test.documents('books')).toEqual(test.expected(shouting));
  });

  it('one that changes nothing lets a load go on where it was', async () => {
    const test = await shelf(2500);
    await test.loaded();
    const sync = test.configure({ transform: { document: shouting } });
    await test.apply(sync);
    const stop = new AbortController();
    let saves = 0;
    const cluster = intercepted(
      test,
      (_, path) => void (path.includes('/_doc/load') && ++saves === 3 && stop.abort()),
    );
    await test.run(sync, { worker: { cluster, signal: stop.signal } });
    await test.apply(sync);
    expect((await test.status(sync)).reconcile.message).toBe('backfill of books: 1000 rows');
  });

  it('the schedule waits for the earlier workers, and for the relay', async () => {
    const test = await shelf();
    await test.loaded();
    const sync = test.configure({ transform: { document: shouting }, sync: PATIENT });
    await test.apply(sync);
    const waitOf = async (options) => {
      const stop = new AbortController();
      return (
        await test.run(sync, { ...options, onProgress: () => stop.abort(), worker: { signal: stop.signal } })
      ).message;
    };
    expect(await waitOf({ unattended: true })).toContain('waiting for the workers from before the deploy');
    expect(await waitOf({ pipeline: { whyNotRelayed: async () => 'the relay' } })).toContain(
      'waiting for the relay',
    );
    expect(await test.documents('books')).toEqual(test.expected());
  });

  it('a configuration that has not been applied settles nothing', async () => {
    const test = await shelf();
    await test.apply(test.configure());
    const { state, message } = await test.run(test.configure(renamed));
    expect([state, message, await test.size()]).toEqual([
      'failed',
      expect.stringContaining('tailrace apply'),
      0,
    ]);
  });
});

describe('through the function', () => {
  it('status, verify and a rebuild need no terminal', async () => {
    const test = await shelf();
    const sync = test.configure();
    await test.apply(sync);
    const invoke = test.deployed(sync);
    expect((await invoke({ action: 'status' })).answer).toMatchObject({
      lines: expect.arrayContaining([expect.stringContaining('a backfill of books')]),
      failures: [],
    });
    await invoke();
    expect((await invoke({ action: 'verify', index: 'books' })).answer).toMatchObject([
      { rows: 5, missing: 0 },
    ]);
    expect((await invoke({ action: 'rebuild', index: 'books' })).answer[0].message).toContain('switched to');
  });

  it.for([
    [{ action: 'drop' }, /Set the event's "action"/],
    [{ action: 'rebuild' }, /Name one of: books/],
    [{ index: 'boks', force: true }, /no index "boks"/],
  ])('%j is refused', async ([event, message]) => {
    const test = await shelf();
    await expect(test.deployed(test.configure())(event)).rejects.toThrow(message);
  });
});

it.for([
  ['yes', /set it to true, or to its options/],
  [{ rat: 5 }, /no option "rat"/],
  [{ rate: 0 }, /set `rate`/],
  [{ rate: '500' }, /set `rate`/],
  [{ patrol: 24 }, /not a duration/],
  [{ except: ['boks'] }, /must list types of the transformers: books/],
])('reconcile: %j is a mistake', async ([reconcile, message]) => {
  const { transformers } = (await shelf()).configure();
  expect(() => defineSync({ transformers, reconcile })).toThrow(message);
});

it('`except` frees a repair that has met a table which is not there', async () => {
  const test = await shelf();
  const first = test.withNotes(EMPTY);
  await test.apply(first);
  await test.run(first);
  await test.gap(first);
  const gone = { ...EMPTY, scan: () => Promise.reject(new Error('No such table.')) };
  expect((await test.run(test.withNotes(gone))).state).toBe('failed');
  const sync = test.withNotes(gone, { sync: { reconcile: { except: ['notes'] } } });
  expect([(await test.run(sync)).state, await test.owed(sync)]).toEqual(['done', []]);
});
