import { field } from 'tailrace';
import { describe, expect, it } from 'vitest';
import { stepExpiry } from '../../../lib/maintenance/expiry/expire.ts';
import { stepRebuild } from '../../../lib/maintenance/rebuild/advance.ts';
import { abortRebuild, requestRebuild, rollBack } from '../../../lib/maintenance/rebuild/by-hand.ts';
import { del, put } from '../../support/harness.ts';
import { commands, operate } from '../../support/operator.ts';
import { intercepted, step } from '../../support/things.ts';
import { book, EMPTY, idOf, named, renamed, shelf, truncateAt, truncatedInRebuild } from './shelf.ts';

const start = (context) => requestRebuild(context, { fromDatabase: true }).then(() => ({ state: 'done' }));

/** Runs reconcile, and `between` before the first request that it sends in this phase. */
function pausingAt(test, sync, phase: string, between: () => Promise<unknown>) {
  let isDone = false;
  const cluster = intercepted(test, async () => {
    if (isDone || (await test.control()).rebuild?.phase !== phase) return;
    isDone = true;
    await between();
  });
  return test.run(sync, { worker: { cluster } });
}

it('a renamed field is rebuilt from the database, and the searched index is not written before the switch', async () => {
  const test = await shelf(1200);
  await test.loaded();
  const before = await test.hits('books');
  const sync = test.configure(renamed);
  expect(await test.plan(sync)).toMatch(/^books: rebuild from the database/);
  await test.apply(sync);
  expect((await step(test, sync, stepRebuild, { wait: false })).message).toMatch(
    /^filling from the database/,
  );

  await pausingAt(test, sync, 'settle', async () => {
    expect([await test.hits('books'), await test.owed(sync)]).toEqual([before, ['backfill: fields']]);
  });
  expect([await test.documents('books'), await test.owed(sync)]).toEqual([test.expected(named), []]);
  expect(await operate(test).behind('books')).toEqual(['books-000002']);
});

describe('with new routing and ids too', () => {
  const settings = { number_of_shards: 3 };
  const routed = {
    index: { ...renamed.index, settings },
    transform: { document: named, routing: ({ pages }) => pages },
  };

  it('the old index keeps its documents through stale changes and housekeeping, and loses those that are deleted', async () => {
    const test = await shelf(20);
    const first = await test.loaded({ index: { settings } });
    await test.deliver(first, [put('books', 5, book(1))]);
    const sync = test.configure(routed);
    await test.apply(sync);
    await pausingAt(test, sync, 'verify', async () => {
      test.table.delete(idOf(2));
      await test.deliver(sync, [put('books', 4, book(1)), del('books', 6, { id: idOf(2) })]);
      expect(await test.documents('books')).toEqual(test.expected());
    });
    expect(await test.documents('books')).toEqual(test.expected(named));
    await step(test, sync, stepExpiry);

    await step(test, sync, rollBack);
    expect(await test.documents('books')).toEqual(test.expected());
    await test.apply(first);
    await test.run(first);
    expect(await commands.verify(test, first)).toMatchObject({
      documents: 19,
      stale: 0,
      duplicate: 0,
      missing: 0,
    });
  });

  it('the new index has only the new ids', async () => {
    const test = await shelf(300);
    await test.loaded();
    const sync = await test.loaded({ ...renamed, transform: { document: named, idPrefix: 'b' } });
    expect([await test.documents('books'), await test.owed(sync)]).toEqual([test.expected(named, 'b:'), []]);
  });
});

it('after a rollback the schedule leaves the old index alone until the next deploy', async () => {
  const test = await shelf();
  const first = await test.loaded();
  const sync = test.configure({ transform: { document: ({ title }) => ({ title: `${title}!` }) } });
  await test.apply(sync);
  await step(test, sync, start);
  await test.run(sync);
  await step(test, sync, rollBack);
  const { answer } = await test.deployed(sync)({}, { getRemainingTimeInMillis: () => 1500 });
  expect(answer[0].message).toContain('waiting for the next deploy');
  expect(await test.documents('books')).toEqual(test.expected());

  await test.apply(first);
  await test.deployed(first)();
  expect([await test.documents('books'), await test.owed(first)]).toEqual([test.expected(), []]);
});

it('an abort leaves the old index as it was', async () => {
  const test = await shelf();
  await test.loaded();
  const sync = test.configure(renamed);
  await test.apply(sync);
  const { state } = await pausingAt(test, sync, 'verify', () => step(test, sync, abortRebuild));
  expect([state, await test.documents('books')]).toEqual(['failed', test.expected()]);
  const first = await test.loaded();
  expect([await test.documents('books'), await test.owed(first)]).toEqual([test.expected(), []]);

  // One that was started by hand needs no deploy.
  await step(test, first, start);
  await step(test, first, abortRebuild);
  await test.deployed(first)();
  expect(await test.owed(first)).toEqual([]);
});

it('what happens to the new index after its fill is mended before the switch', async () => {
  const test = await shelf();
  await test.loaded();
  const sync = test.configure(renamed);
  await test.apply(sync);
  await pausingAt(test, sync, 'verify', async () => {
    await operate(test).send('DELETE', 'books-000002', `/_doc/${idOf(1)}`);
    await operate(test).send('PUT', 'books-000002', '/_doc/stray', { name: 'x' });
  });
  expect(await test.documents('books')).toEqual(test.expected(named));
});

it('a truncate during the rebuild empties the searched index without waiting for the switch', async () => {
  const { test, sync } = await truncatedInRebuild(300);
  await pausingAt(test, sync, 'verify', async () => expect(await test.size()).toBe(1));
  expect([await test.documents('books'), await test.owed(sync)]).toEqual([test.expected(named), []]);
});

describe('the switch is held', () => {
  const numbered = {
    index: { fields: { title: field.integer() } },
    transform: { document: ({ pages }) => ({ title: pages }) },
  };

  it.for([
    ['the row is corrected', (test) => test.table.set(idOf(3), book(3)), {}, 5],
    ['it is forced', () => {}, { force: true }, 4],
  ])('by a document that the new mapping refuses, until %s', async ([, correct, flags, size]) => {
    const test = await shelf();
    test.table.get(idOf(3)).pages = 'many';
    await test.loaded();
    const sync = test.configure(numbered);
    await test.apply(sync);
    expect(await test.run(sync)).toMatchObject({
      state: 'failed',
      message: expect.stringMatching(/lacks these documents: 00003.*--force.*--abort/),
    });
    expect((await test.status(sync)).rebuild.state).toBe('stalled');
    expect(await test.documents('books')).toEqual(test.expected());
    correct(test);
    await test.run(sync, flags);
    expect([await operate(test).behind('books'), await test.size()]).toEqual([['books-000002'], size]);
  });

  it.for([
    ['the right one is back', false, 300],
    ['it is forced', true, 0],
  ])('by a database without the rows, until %s', async ([, force, size]) => {
    const test = await shelf(300);
    await test.loaded();
    const from = { read: async () => [], scan: async () => [] };
    const wrong = test.configure({ ...renamed, transform: { document: named, from } });
    await test.apply(wrong);
    expect((await test.run(wrong)).message).toContain('About 300 of its 300 documents have no row');
    expect(await test.size()).toBe(300);
    expect((await test.run(force ? wrong : test.configure(renamed), { force })).state).toBe('done');
    expect([await operate(test).behind('books'), await test.size()]).toEqual([['books-000002'], size]);
  });
});

it("the switch is held by a ninth fewer rows, and another table's truncate is no excuse", async () => {
  const test = await shelf(1200);
  const first = test.withNotes(EMPTY);
  await test.apply(first);
  await test.run(first);
  for (let n = 0; n < 130; n++) test.table.delete(idOf(n));
  const sync = test.withNotes(EMPTY, renamed);
  await test.apply(sync);
  await test.deliver(sync, [truncateAt(5, 'notes')]);
  expect((await test.run(sync)).message).toContain(
    'The index has 1200 documents, and the database only 1070 rows',
  );
});

it('an index that rolls over is backfilled in place', async () => {
  const test = await shelf();
  const sync = await test.loaded({ index: { rollover: { maxDocs: 1000 } } });
  test.table.get(idOf(1)).title = 'Changed';
  await step(test, sync, start);
  await test.run(sync, { onlyAsked: true });
  expect([await test.documents('books'), await operate(test).behind('books')]).toEqual([
    test.expected(),
    ['books-000001'],
  ]);
});
