import { describe, expect, it } from 'vitest';
import { nextJob } from '../../../lib/maintenance/reconcile/jobs.ts';
import { takeTurn } from '../../../lib/maintenance/reconcile/turn.ts';
import { readNote } from '../../../lib/store/notes.ts';
import { commands, memoryTable } from '../../support/operator.ts';
import { intercepted } from '../../support/things.ts';
import { book, books, EMPTY, remove, shelf, truncateAt } from './shelf.ts';

describe('the guard', () => {
  it.for([
    [300, 100, 'done'],
    [300, 101, 'failed'],
    [2000, 200, 'done'],
    [2000, 201, 'failed'],
  ])('of %i documents, %i without rows: %s', async ([size, gone, state]) => {
    const test = await shelf(size);
    const sync = await test.loaded();
    remove(test.table, 0, gone);
    expect((await test.run(sync, { patrol: true })).state).toBe(state);
    expect(await test.size()).toBe(state === 'done' ? size - gone : size);
  });

  it('stops at a wrong database before it deletes or writes anything, and goes on once that is put right', async () => {
    const test = await shelf(1500);
    const sync = await test.loaded();
    const before = await test.hits('books');
    const from = { read: async () => [], scan: async (_, { after }) => (after ? [] : [book(99999)]) };
    const invoke = test.deployed(test.configure({ transform: { from } }));
    for (const event of [{ patrol: true }, {}]) {
      const { answer, metrics } = await invoke(event);
      expect(answer[0].message).toMatch(
        /STOPPED.*at most 150 unasked.*TAILRACE_DATABASE_URL.*reconcile books --force/,
      );
      expect(metrics.ReconcileStopped).toBe(1);
    }
    expect((await test.status(sync)).reconcile.state).toBe('stopped');
    expect((await test.deployed(sync)()).metrics).toMatchObject({ ReconcileStopped: 0, DriftRepaired: 0 });
    expect(await test.hits('books')).toEqual(before);
  });

  it('believes a sample, when the first batch is below the limit', async () => {
    const test = await shelf(2000);
    const sync = await test.loaded();
    test.table.clear();
    const context = { ...test, sync, index: sync.indices[0] };
    const control = await test.control();
    const job = nextJob(control, sync.transformers, { patrolMs: 0 }, Date.now());
    let turn = { state: 'running' };
    while (turn.state === 'running')
      turn = await takeTurn(
        { worker: context, pipeline: {}, rate: 30 },
        context,
        control,
        job,
        async () => {},
      );
    expect([turn.message, await test.size()]).toEqual([
      expect.stringContaining('About 2000 of its 2000'),
      2000,
    ]);
  });

  const staging = (rows) => memoryTable(rows).from;
  const strangers = staging(books(300).map((_, n) => book(5000 + n)));
  it.for([
    [
      'a few of the rows, with other values',
      { from: staging(books(20).map((row) => ({ ...row, title: 'test' }))) },
    ],
    ['rows that `where` leaves out', { from: staging(books(300).map((row) => ({ ...row, pages: -1 }))) }],
    ['as many other rows, and new ids', { from: strangers, idPrefix: 'b' }],
    ['as many other rows, and new routing', { from: strangers, routing: ({ pages }) => pages }],
  ])('loads nothing from a database with %s', async ([, transform]) => {
    const test = await shelf(300);
    const where = ({ pages }) => pages >= 0;
    await test.loaded({ transform: { where } });
    const before = await test.hits('books');
    const wrong = test.configure({ transform: { where, ...transform } });
    await test.apply(wrong);
    expect((await test.run(wrong)).message).toMatch(/STOPPED.*nothing is loaded/);
    expect(await test.hits('books')).toEqual(before);
  });

  it('does not take a wrong database for the end of a first load', async () => {
    const test = await shelf(400);
    await test.apply(test.configure());
    await test.runUpTo(199);
    expect((await test.run(test.configure({ transform: { from: EMPTY } }))).state).toBe('failed');
    await test.run(test.configure());
    expect(await test.size()).toBe(400);
  });

  it.for(['a truncate', '--force'])('is not lifted by %s that a command has dealt with', async (excuse) => {
    const test = await shelf(300);
    const sync = await test.loaded();
    if (excuse === '--force') await test.gap(sync);
    else await test.deliver(sync, [truncateAt(5)]);
    const scan = (_key, page) => (page.limit > 1 ? Promise.reject(new Error('Cut off.')) : []);
    await test.run(test.configure({ transform: { from: { ...test.table.from, scan } } }), {
      force: excuse === '--force',
    });
    await commands.verify(test, sync, { repair: true });
    await test.gap(sync);
    expect([
      (await test.run(test.configure({ transform: { from: EMPTY } }))).state,
      await test.size(),
    ]).toEqual(['failed', 300]);
  });

  it('goes on by the event that it names, and is on guard again afterwards', async () => {
    const test = await shelf(600);
    const invoke = test.deployed(await test.loaded());
    await invoke({ force: true });
    remove(test.table, 0, 300);
    const { answer } = await invoke({ patrol: true });
    expect(await test.size()).toBe(600);
    await invoke(JSON.parse(/\{.*\}/.exec(answer[0].message)[0]));
    expect(await test.size()).toBe(300);
    remove(test.table, 300, 600);
    await invoke({ patrol: true });
    expect(await test.size()).toBe(300);
  });

  it('counts the deletes of a run that is cut off while it makes them', async () => {
    const test = await shelf(300);
    const sync = await test.loaded();
    remove(test.table, 0, 60);
    const stop = new AbortController();
    let hasWritten = false;
    const cluster = intercepted(test, (_, path) => {
      if (hasWritten) stop.abort();
      hasWritten ||= path === '/_bulk';
    });
    await test.run(sync, { patrol: true, worker: { cluster, signal: stop.signal } });
    expect(await test.size()).toBe(240);
    expect((await readNote(test.cluster, 'patrol:books')).content.comparison.deleted).toBe(60);
  });

  it.for([{}, { rollover: { maxDocs: 1000 } }])(
    'keeps the old ids if the database has no rows for new ones: %j',
    async (index) => {
      const test = await shelf(300);
      await test.loaded({ index });
      test.table.clear();
      const sync = test.configure({ index, transform: { idPrefix: 'b' } });
      await test.apply(sync);
      expect([(await test.run(sync)).state, await test.size()]).toEqual(['failed', 300]);
      for (const row of books(300)) test.table.set(row.id, row);
      await test.run(sync);
      expect(await test.documents('books')).toEqual(test.expected(undefined, 'b:'));
    },
  );

  it("takes one table's truncate for no reason to delete another's documents", async () => {
    const test = await shelf(300);
    const [ofBooks] = test.configure({ transform: { idPrefix: 'b' } }).transformers;
    const sync = test.configure({
      sync: { transformers: [ofBooks, { ...ofBooks, type: 'copies', idPrefix: 'c' }] },
    });
    await test.apply(sync);
    await test.run(sync);
    test.table.clear();
    await test.deliver(sync, [truncateAt(5)]);
    expect([(await test.run(sync, { patrol: true })).state, await test.size()]).toEqual(['failed', 300]);
  });
});
