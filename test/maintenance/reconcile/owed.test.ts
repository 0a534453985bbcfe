import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { stepRollover } from '../../../lib/maintenance/rollover/rollover.ts';
import { gapMessage } from '../../../lib/sync/continuation.ts';
import { statuses } from '../../support/harness.ts';
import { commands, operate, requires } from '../../support/operator.ts';
import { step } from '../../support/things.ts';
import { book, idOf, shelf, shouting, truncateAt } from './shelf.ts';

const BY_HAND = { sync: { reconcile: undefined } };
const ROLLING = { rollover: { maxDocs: 1000 } };
const withPages = {
  index: { fields: { title: field.keyword(), pages: field.integer() } },
  transform: { document: ({ title, pages }) => ({ title, pages }) },
};

describe('what a deploy makes owed, and reconcile then does', () => {
  it.for([
    ['a new field', withPages, ['backfill: fields']],
    ['another `document`', { transform: { document: shouting } }, ['backfill: documents']],
    ['another id prefix', { transform: { idPrefix: 'b' } }, ['backfill: ids', 'repair: ids']],
    [
      'the same where the index rolls over',
      { index: ROLLING, transform: { idPrefix: 'b' } },
      ['backfill: ids', 'repair: ids'],
    ],
    ['routing', { transform: { routing: ({ pages }) => pages } }, ['backfill: ids', 'repair: ids']],
  ])('%s', async ([, change, owed]) => {
    const test = await shelf(300);
    await test.loaded(change.index === ROLLING ? { index: ROLLING } : {});
    const sync = test.configure(change);
    expect(await test.plan(sync)).toMatch(/owed: a backfill of books, because .*Reconcile does it/);
    expect(await test.owed(sync)).toEqual([]);
    await test.apply(sync);
    expect(await test.owed(sync)).toEqual(owed);
    expect(await test.plan(sync)).toMatch(/nothing to change\n {2}owed since 20/);

    expect((await test.run(sync)).state).toBe('done');
    const { document, idPrefix } = change.transform;
    expect(await test.documents('books')).toEqual(test.expected(document, idPrefix && `${idPrefix}:`));
    expect([await test.owed(sync), await test.plan(sync)]).toEqual([[], 'books: nothing to do']);
  });

  it('a `where` that leaves out most rows, which the guard lets pass since it was asked for', async () => {
    const test = await shelf(300);
    await test.loaded();
    const sync = test.configure({ transform: { where: ({ pages }) => pages < 40 } });
    await test.apply(sync);
    await test.run(sync);
    expect(await test.size()).toBe(40);
  });

  it('a `where` that lets in the rows that had no document', async () => {
    const test = await shelf();
    await test.loaded({ transform: { where: () => false } });
    await test.loaded();
    expect(await test.size()).toBe(5);
  });

  it('a multi-field, which leaves every `_source` as it is', async () => {
    const test = await shelf();
    await test.loaded();
    await test.loaded({ index: { fields: { title: field.keyword({ fields: { words: field.text() } }) } } });
    const body = { query: { match: { 'title.words': 'title' } } };
    expect((await test.engine.request('POST', `/${test.prefix}books/_count`, { body })).count).toBe(5);
  });

  it('another `document` behind an ingest pipeline, where contents cannot be compared', async (context) => {
    const test = await shelf();
    await requires(test, context, 'processors');
    const index = {
      fields: { title: field.keyword(), seen: field.boolean().optional() },
      pipeline: { processors: [{ set: { field: 'seen', value: true } }] },
    };
    const first = await test.loaded({ index });
    expect(await test.plan(first)).toBe('books: nothing to do');
    await test.loaded({ index, transform: { document: shouting } });
    expect(await test.documents('books')).toEqual(test.expected((row) => ({ ...shouting(row), seen: true })));
  });

  it('an index that returns to the configuration, with what was deleted while it was away', async () => {
    const test = await shelf();
    const [ofBooks] = test.configure().transformers;
    const other = transformer('other', {
      index: defineIndex('other', { fields: { a: field.keyword() } }),
      key: 'id',
      row: z.object({ a: z.string() }),
      document: (row) => row,
    });
    const only = (...transformers) =>
      defineSync({ transformers, reconcile: true, lifecycle: { longestInvocation: '0s' } });
    await test.apply(only(ofBooks, other));
    await test.run(only(ofBooks, other));
    await test.apply(only(other));
    test.table.delete(idOf(0));
    await test.apply(only(ofBooks, other));
    expect(await test.owed(only(ofBooks))).toEqual(['backfill: transformer', 'repair: transformer']);
    await test.run(only(ofBooks, other));
    expect(await test.documents('books')).toEqual(test.expected());
  });

  it('a new mapping of an index that rolls over, in place', async () => {
    const test = await shelf();
    const rollover = { maxDocs: 1000 };
    await test.loaded({ index: { rollover } });
    const document = ({ title }) => ({ name: title });
    await test.loaded({ index: { rollover, fields: { name: field.text() } }, transform: { document } });
    expect(await test.documents('books')).toEqual(test.expected(document));
  });

  it('under `deleteAfter`, a missing document only until a generation has been dropped', async () => {
    const test = await shelf();
    const sync = await test.loaded({ index: { rollover: { maxDocs: 1, deleteAfter: '0s' } } });
    test.table.set(idOf(8), book(8));
    await test.run(sync, { patrol: true });
    expect(await test.size()).toBe(6);
    for (let run = 0; run < 2; run++) await step(test, sync, stepRollover);
    expect((await test.run(sync, { patrol: true })).message).toBe(
      'patrol: 0 documents, 6 rows, 6 left out for deleteAfter',
    );
  });

  it('the documents of a transformer that is removed', async () => {
    const test = await shelf();
    const both = test.withNotes(test.table.from);
    await test.apply(both);
    await test.run(both);
    await test.loaded({ transform: { idPrefix: 'b' } });
    expect(await test.documents('books')).toEqual(test.expected(undefined, 'b:'));
  });

  it('a second change, of rows that the backfill for the first has passed over as unchanged', async () => {
    const test = await shelf(400);
    await test.loaded();
    const transform = { document: (row) => (row.pages < 300 ? { title: row.title } : shouting(row)) };
    await test.apply(test.configure({ transform }));
    await test.runUpTo(199, { transform });
    await test.loaded({ transform: { document: shouting } });
    expect(await test.documents('books')).toEqual(test.expected(shouting));
  });

  it('an index that was deleted by hand', async () => {
    const test = await shelf();
    await test.loaded();
    await operate(test).remove('books-000001');
    const sync = await test.loaded();
    expect([await test.documents('books'), await test.owed(sync)]).toEqual([test.expected(), []]);
    expect((await test.status(sync)).recovered).toBeUndefined();
  });
});

describe('nothing becomes owed', () => {
  it('by a function that is written otherwise and gives the same', async () => {
    const test = await shelf();
    await test.loaded();
    expect(
      await test.plan(test.configure({ transform: { document: (r) => ({ title: `${r.title}` }) } })),
    ).toBe('books: nothing to do');
  });

  it('by a field that is removed, which a copy can do', async () => {
    const test = await shelf();
    await test.loaded(withPages);
    const [plan] = await test.apply(test.configure());
    expect([plan.action, plan.fromDatabase, plan.owed]).toEqual(['rebuild', undefined, []]);
  });

  it('by rows that the index refuses, which no backfill could add', async () => {
    const test = await shelf();
    test.table.get(idOf(1)).title = { not: 'text' };
    const sync = await test.loaded();
    test.table.get(idOf(2)).title = { not: 'text' };
    await test.run(sync, { patrol: true });
    expect(await test.plan(sync)).toBe('books: nothing to do');
  });

  it('where the rows cannot be read', async () => {
    const test = await shelf();
    const sync = test.configure({ transform: { from: undefined } });
    expect(await test.plan(sync)).toBe('books: create');
    await test.apply(sync);
    expect([await test.owed(sync), (await test.run(sync)).message]).toEqual([[], 'its rows cannot be read']);
  });
});

it('a deploy that cannot take its sample goes through, and has a patrol look instead', async () => {
  const test = await shelf();
  await test.loaded();
  const sync = { reconcile: { patrol: false } };
  const away = { ...test.table.from, scan: () => Promise.reject(new Error('No route.')) };
  const [plan] = await test.apply(test.configure({ transform: { document: shouting, from: away }, sync }));
  expect(plan.notes).toEqual(['No sample of rows could be compared with the index. No route.']);
  await test.run(test.configure({ transform: { document: shouting }, sync }));
  expect(await test.documents('books')).toEqual(test.expected(shouting));
});

describe('without `reconcile`', () => {
  it('status names the command, and a finished backfill settles the debt', async () => {
    const test = await shelf();
    const sync = test.configure(BY_HAND);
    await test.apply(sync);
    expect(await test.plan(sync)).toContain('because the index is new. Run `tailrace backfill books`.');
    await commands.backfill(test, sync, {}, AbortSignal.abort()).catch(() => {});
    expect(await test.owed(sync)).toEqual(['backfill: created']);
    await commands.backfill(test, sync);
    expect(await test.owed(sync)).toEqual([]);
  });

  it('a truncate is a dead letter, and its repair is owed until a comparison has found nothing left', async () => {
    const test = await shelf();
    const sync = await test.loaded(BY_HAND);
    test.table.clear();
    expect(statuses(await test.deliver(sync, [truncateAt(5)]))).toEqual(['rejected']);
    await commands.backfill(test, sync);
    await commands.verify(test, sync);
    expect(await test.owed(sync)).toEqual(['repair: truncate']);
    await commands.verify(test, sync, { repair: true });
    expect(await test.owed(sync)).toEqual([]);
  });

  it('a rebuild still copies, and the backfill that its documents need stays owed after the switch', async () => {
    const test = await shelf();
    await test.loaded(BY_HAND);
    const sync = test.configure({
      ...BY_HAND,
      index: { fields: { title: field.text(), pages: field.integer() } },
      transform: withPages.transform,
    });
    expect((await test.apply(sync))[0].fromDatabase).toBeUndefined();
    expect(await test.owed(sync)).toEqual(['backfill: fields']);
  });

  it('the function does nothing that it was not asked for', async () => {
    const test = await shelf();
    const sync = test.configure(BY_HAND);
    await test.apply(sync);
    const invoke = test.deployed(sync);
    expect([(await invoke()).metrics.OwedAge, await test.size()]).toEqual([[0], 0]);
    await invoke({ patrol: true });
    expect(await test.size()).toBe(5);
  });
});

it('a gap is repaired, unless a load that is owed anyway covers it', async () => {
  const test = await shelf();
  const sync = test.configure();
  const gap = (how) => test.deliver(sync, [gapMessage(sync.transformers[0], how)]);
  await test.apply(sync);
  await gap('started');
  expect(await test.owed(sync)).toEqual(['backfill: created']);
  await test.run(sync);
  test.table.delete(idOf(1));
  await gap('lost');
  expect(await test.owed(sync)).toEqual(['repair: gap']);
  await test.run(sync);
  expect(await test.documents('books')).toEqual(test.expected());
});
