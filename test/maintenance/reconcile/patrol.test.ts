import { setTimeout as sleep } from 'node:timers/promises';
import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { readControl, updateControl } from '../../../lib/store/control-index.ts';
import { put, statuses } from '../../support/harness.ts';
import { intercepted } from '../../support/things.ts';
import { book, EMPTY, idOf, insertAt, remove, shelf, truncateAt } from './shelf.ts';

describe('the patrol', () => {
  it('comes when its time has passed, repairs every kind of drift, and counts it', async () => {
    const test = await shelf();
    const invoke = test.deployed(await test.loaded());
    await test.editByHand(idOf(0), { title: 'edited' });
    await test.editByHand('a:stranger', { title: 'added' });
    test.table.delete(idOf(1));
    test.table.set(idOf(9), book(9));
    expect((await invoke()).answer).toEqual([{ index: 'books', state: 'done', message: 'nothing is owed' }]);

    const fourDaysAgo = Date.now() - 96 * 3_600_000;
    await updateControl(test.cluster, 'books', (control) => ({ ...control, comparedAt: fourDaysAgo }));
    expect((await invoke({ action: 'status' })).answer.lines).toContainEqual(
      expect.stringMatching(/last patrol: .*OVERDUE/),
    );
    const { metrics, log } = await invoke();
    expect(await test.documents('books')).toEqual(test.expected());
    expect(metrics).toMatchObject({ DriftRepaired: 4, PatrolOverdue: 0, OwedAge: [0], LifecycleFailures: 0 });
    expect(metrics.PatrolAge[0]).toBeLessThan(3600);
    expect(log).not.toMatch(/Title|edited/);
  });

  it('never comes with `patrol: false`, and comes once a run however short its period', async () => {
    const test = await shelf();
    await test.loaded();
    await test.editByHand(idOf(0), { title: 'edited' });
    const every = (patrol) => test.run(test.configure({ sync: { reconcile: { patrol } } }));
    expect((await every(false)).message).toBe('nothing is owed');
    expect((await every('0s')).message).toBe('patrol: 5 documents, 5 rows, 1 repaired');
  });

  it('writes nothing but its own progress where nothing differs', async () => {
    const test = await shelf(2500);
    const sync = await test.loaded();
    const writes = [];
    const cluster = intercepted(
      test,
      (method, path) =>
        void (method !== 'GET' && !/_(mget|search|count|refresh)$/.test(path) && writes.push(path)),
    );
    expect((await test.run(sync, { patrol: true, worker: { cluster } })).message).toBe(
      'patrol: 2500 documents, 2500 rows',
    );
    expect(new Set(writes.map((path) => path.split('/')[1]))).toEqual(
      new Set([`tailrace-${test.prefix}control`]),
    );
  });

  it.for(['the relay', 'the queue'])(
    'does not take a change that is still with %s for drift',
    async (where) => {
      const test = await shelf();
      await test.loaded();
      const sync = test.configure({ sync: { lifecycle: { longestInvocation: '12s' } } });
      test.table.get(idOf(0)).title = 'On its way';
      await test.editByHand(idOf(1), { title: 'edited' });
      const arrive = () => test.deliver(sync, [put('books', 1, test.table.get(idOf(0)))]);
      // Both answer only after the time that a difference must last.
      const pipeline =
        where === 'the relay'
          ? { markLog: async () => 'mark', hasRelayed: () => arrive().then(() => true) }
          : {};
      const enqueue =
        where === 'the queue' ? (marker) => arrive().then(() => test.deliver(sync, marker)) : undefined;
      const drift = [];
      await test.run(sync, {
        patrol: true,
        pipeline,
        worker: { enqueue },
        onDrift: (...found) => drift.push(found),
      });
      expect(drift).toEqual([['books', 1, '00001 was stale: differs in title']]);
    },
  );

  it('repairs without counting, and does not raise the guard, while the relay is too far behind to tell', async () => {
    const test = await shelf(300);
    const sync = await test.loaded();
    const drift = [];
    const pipeline = { markLog: async () => 'mark', hasRelayed: async () => false };
    const options = { patrol: true, pipeline, onDrift: (...found) => drift.push(found) };
    remove(test.table, 0, 1);
    await test.run(sync, options);
    expect([drift, await test.size()]).toEqual([[], 299]);

    remove(test.table, 0, 300);
    const stop = new AbortController();
    const onProgress = ({ message }) => message.includes('on their way') && stop.abort();
    const { state } = await test.run(sync, { ...options, onProgress, worker: { signal: stop.signal } });
    expect([state, await test.size()]).toEqual(['running', 299]);
  });

  it('waits for what any index is owed', async () => {
    const test = await shelf();
    const [ofBooks] = (await test.loaded()).transformers;
    const index = defineIndex('titles', { fields: { title: field.keyword() } });
    const ofTitles = transformer('books', {
      index,
      key: 'id',
      from: test.table.from,
      row: z.object({ title: z.string() }),
      document: (row) => row,
    });
    const sync = defineSync({ transformers: [ofBooks, ofTitles], reconcile: { patrol: '0s' } });
    await test.apply(sync);
    const said = [];
    await test.run(sync, { onProgress: ({ index: name, message }) => said.push(`${name}: ${message}`) });
    expect(said[0]).toBe('titles: backfill of books: 5 rows');
    expect(said).toContain('books: patrol: 5 documents, 5 rows');
  });

  it('gives way to what another index comes to owe while it runs', async () => {
    const test = await shelf();
    const [ofBooks] = test.configure().transformers;
    const ofNotes = {
      ...ofBooks,
      type: 'notes',
      index: defineIndex('notes', { fields: { title: field.keyword() } }),
    };
    const sync = test.configure({ sync: { transformers: [ofBooks, ofNotes] } });
    await test.apply(sync);
    await test.run(sync);
    await updateControl(test.cluster, 'books', (control) => ({ ...control, patrolAskedAt: 1 }));
    let truncated: Promise<unknown> | undefined;
    const cluster = intercepted(test, async (_, path) => {
      if (path.includes('/_doc/patrol')) truncated ??= test.deliver(sync, [truncateAt(5, 'notes')]);
      await truncated;
    });
    await test.run(sync, { unattended: true, worker: { cluster } });
    expect(await readControl(test.cluster, 'notes')).toMatchObject({
      truncates: [{ type: 'notes' }],
      comparedAt: expect.any(Number),
    });
  });

  it('reports a row that cannot be indexed, until it can', async () => {
    const test = await shelf();
    test.table.get(idOf(2)).title = { not: 'text' };
    const sync = test.configure();
    await test.apply(sync);
    const invoke = test.deployed(sync);
    const { answer, metrics } = await invoke();
    expect(answer[0]).toMatchObject({
      state: 'failed',
      message: expect.stringContaining('1 rejected, such as 00002: Index "books" refused'),
    });
    expect([metrics.RowsLeftOut, await test.owed(sync), await test.size()]).toEqual([1, [], 4]);
    expect((await invoke({ patrol: true })).metrics.RowsLeftOut).toBe(1);
    test.table.set(idOf(2), book(2));
    expect((await invoke({ patrol: true })).metrics.RowsLeftOut).toBe(0);
  });
});

describe('a truncate', () => {
  const dms = {
    control: {},
    metadata: {
      'record-type': 'control',
      operation: 'truncate-table',
      'schema-name': 'public',
      'table-name': 'books',
    },
  };

  it.for([
    ['with a position', truncateAt(10)],
    ['without one', dms],
  ])('%s is settled, is no drift, and older changes do not bring its rows back', async ([, truncate]) => {
    const test = await shelf(300);
    const sync = await test.loaded();
    test.table.clear();
    test.table.set(idOf(1), { ...book(1), title: 'Again' });
    expect(statuses(await test.deliver(sync, [truncate]))).toEqual(['applied']);
    expect((await test.deployed(sync)()).metrics).toMatchObject({ DriftRepaired: 0, OwedAge: [0] });
    await test.deliver(sync, [insertAt(8, book(2)), insertAt(9, book(999)), insertAt(7, book(1))]);
    expect(await test.documents('books')).toEqual(test.expected());
  });

  it('undoes the write of a slow worker, which lands after the repair has looked', async () => {
    const test = await shelf(0);
    const sync = await test.loaded();
    let overtaking: Promise<unknown> | undefined;
    const cluster = intercepted(test, async (_, path) => {
      if (path === '/_bulk') overtaking ??= test.deliver(sync, [truncateAt(10)]).then(() => test.run(sync));
      await overtaking;
    });
    await test.deliver(sync, [insertAt(9, book(1))], { cluster });
    expect([await overtaking, await test.size()]).toMatchObject([{ state: 'done' }, 0]);
  });

  it('goes ahead of a load, but frequent ones leave that its turn', async () => {
    const test = await shelf(5);
    const sync = test.withNotes(EMPTY);
    await test.apply(sync);
    let lsn = 1;
    const truncate = () => test.deliver(sync, [truncateAt(lsn++, 'notes')]);
    await truncate();
    // Each purge takes a second, in which the table is truncated again.
    const cluster = intercepted(test, async (method, path) => {
      if (method === 'PUT' && path.includes('purge')) await Promise.all([truncate(), sleep(1000)]);
    });
    const stop = new AbortController();
    const said = [];
    const onProgress = ({ message }) => said.push(message) && message.startsWith('backfill') && stop.abort();
    await test.run(sync, { onProgress, worker: { cluster: cluster, signal: stop.signal } });
    expect(said).toEqual([expect.stringMatching(/^removal of truncated rows/), 'backfill of books: 5 rows']);
  });

  it('of a followed table is repaired too', async () => {
    const test = await shelf();
    const options = { transform: { follows: { notes: 'book_id' } } };
    const sync = await test.loaded(options);
    test.table.get(idOf(1)).title = 'Without its notes';
    await test.deliver(sync, [{ op: 't', source: { ...truncateAt(10).source, table: 'notes' } }]);
    await test.run(sync);
    expect(await test.documents('books')).toEqual(test.expected());
  });

  it('stays owed while the database cannot see it, as on a replica that lags', async () => {
    const test = await shelf();
    await test.loaded();
    const scan = (key, page, { commits }) =>
      commits.length > 0 ? Promise.reject(new Error('Behind.')) : test.table.from.scan(key, page);
    const sync = test.configure({ transform: { from: { ...test.table.from, scan } } });
    await test.deliver(sync, [truncateAt(10)]);
    expect([(await test.run(sync)).message, await test.owed(sync)]).toEqual([
      'Behind.',
      ['repair: truncate'],
    ]);
  });

  it('of a type in `except` is a dead letter, as without reconcile', async () => {
    const test = await shelf();
    const sync = await test.loaded({ sync: { reconcile: { except: ['books'] } } });
    expect([statuses(await test.deliver(sync, [truncateAt(10)])), await test.size()]).toEqual([
      ['rejected'],
      0,
    ]);
  });
});
