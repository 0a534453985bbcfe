import { defineIndex, defineSync, field, type RowSource, transformer } from 'tailrace';
import { postgres } from 'tailrace/postgres';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { backfill } from '../../lib/maintenance/backfill/backfill.ts';
import { stepRollover } from '../../lib/maintenance/rollover/rollover.ts';
import { readable } from '../../lib/maintenance/rows/readable.ts';
import { unresolved } from '../../lib/maintenance/verify/verify.ts';
import type { IndexOptions } from '../../lib/mapping/define-index.ts';
import { indexName, ledgerAlias } from '../../lib/store/names.ts';
import shopConfig from '../../sync.config.ts';
import { pipeline } from '../databases/pipeline.ts';
import { del, harness, put, statuses } from '../support/harness.ts';
import { SHOP_SQL, usePostgres } from '../support/postgres.ts';
import { compareShop, NO_DRIFT } from '../support/shop-comparison.ts';

const createDatabase = usePostgres();
const db = postgres();
const table = db.table('notes');

interface Notes {
  index?: Partial<IndexOptions<never, never, 'strict'>>;
  document?(row: { title: string; at: string }): { title: string; at?: string };
  from?: RowSource;
}

function notesSync({ index: options, document = (row) => row, from = table }: Notes = {}) {
  const index = defineIndex('notes', {
    ...options,
    fields: { title: field.keyword(), at: field.date().optional() },
  });
  const row = z.object({ title: z.string(), at: z.string() });
  return defineSync({
    transformers: [
      transformer('notes', {
        index,
        key: 'id',
        row,
        from,
        where: ({ title }) => title !== 'draft',
        document,
      }),
    ],
  });
}

async function setUp(rows: number, options?: Notes) {
  const schema = `create table notes (id int primary key, title text, at timestamptz default now());
    insert into notes select n, 'Note ' || n from generate_series(1, ${rows}) n`;
  const notes = await pipeline(await createDatabase(schema), notesSync(options));
  const byHand = (method: 'PUT' | 'DELETE' | 'POST', path: string, body?: object) =>
    notes.engine.request(method, `/${path}`, { body });
  const titles = async () => Object.values(await notes.documents('notes')).map(({ title }) => title);
  return {
    ...notes,
    byHand,
    titles,
    first: indexName(notes.prefix, 'notes', 1),
    ledger: ledgerAlias(notes.prefix, 'notes'),
  };
}

describe('backfill', () => {
  it('goes on where an interrupted run stopped, and rewrites everything after a finished one', async () => {
    const notes = await setUp(200);
    const stop = new AbortController();
    const [cut] = await notes.backfill(
      { pageSize: 10, onProgress: ({ rows }) => rows >= 30 && stop.abort() },
      stop.signal,
    );
    expect(cut?.finished).toBe(false);
    const [early] = await notes.hits('notes');
    expect(await notes.backfill()).toMatchObject([{ finished: true, rows: 200, resumedAt: cut?.rows }]);
    expect([(await notes.hits('notes'))[0], (await notes.titles()).length]).toEqual([early, 200]);
    expect(await notes.backfill()).toMatchObject([{ rows: 200, resumedAt: 0 }]);
  });

  it('starts again, and rewrites the documents, when the transformer has changed', async () => {
    const notes = await setUp(100);
    const stop = new AbortController();
    await notes.backfill({ pageSize: 10, onProgress: () => stop.abort() }, stop.signal);
    const sync = notesSync({ document: () => ({ title: 'Rewritten' }) });
    await backfill(
      { sync, cluster: notes.cluster },
      readable(sync, [], () => {}),
    );
    expect(await notes.titles()).toEqual(Array(100).fill('Rewritten'));
  });

  it('does not undo changes that overtake a page it has read', async () => {
    let overtake = async () => {};
    const scan: RowSource['scan'] = (...args) => table.scan(...args).finally(() => overtake());
    const notes = await setUp(3, { from: { ...table, scan } });
    overtake = async () => {
      overtake = async () => {};
      await notes.sql("delete from notes where id = 2; update notes set title = 'Newer' where id = 3");
      await notes.deliver(notes.sync, [
        del('notes', 1, { id: 2 }),
        put('notes', 2, { id: 3, title: 'Newer', at: '2024-01-01' }),
      ]);
    };
    await notes.backfill();
    expect(await notes.titles()).toEqual(['Note 1', 'Newer']);
  });

  it('leaves a current document when a worker and then itself die after claiming, and the message returns', async () => {
    const notes = await setUp(1);
    const { engine, prefix } = notes.cluster;
    const dying = () => {
      const died = new AbortController();
      const request: typeof engine.request = async (method, path, options) => {
        died.signal.throwIfAborted();
        const answer = await engine.request<never>(method, path, options);
        if (path.endsWith('ledger/_bulk')) died.abort();
        return answer;
      };
      return { cluster: { engine: { request }, prefix }, signal: died.signal };
    };
    const event = put('notes', 1, { id: 1, title: 'Note 1', at: '2024-01-01' });
    expect(statuses(await notes.deliver(notes.sync, [event], dying()))).toEqual(['retry']);
    await notes.sql("update notes set title = 'Current'");
    await backfill(
      { sync: notes.sync, ...dying() },
      readable(notes.sync, [], () => {}),
    ).catch(() => {});
    expect(await notes.titles()).toEqual([]);
    await notes.deliver(notes.sync, [event]);
    expect(await notes.titles()).toEqual(['Current']);
  });

  it('names a row that cannot be a document, and loads the others', async () => {
    const notes = await setUp(3);
    await notes.sql('update notes set title = null where id = 2');
    const rejected: unknown[] = [];
    expect(await notes.backfill({ onRejected: ({ key }) => rejected.push(key) })).toMatchObject([
      { rows: 3, rejected: 1 },
    ]);
    expect([rejected, await notes.titles()]).toEqual([['2'], ['Note 1', 'Note 3']]);
    expect(await notes.verify('notes')).toMatchObject({ rejected: 1, missing: 0 });
  });

  it('refuses a query that returns a key twice', async () => {
    const notes = await setUp(1, { from: db.query('select * from notes, generate_series(1, 2)') });
    await expect(notes.backfill()).rejects.toThrow(/returned a key twice/);
  });

  it('adds no row that `deleteAfter` may have dropped, unless asked to', async () => {
    const notes = await setUp(2, { index: { rollover: { maxAge: '1d', deleteAfter: '7d' } } });
    await notes.deliver(notes.sync, [put('notes', 1, { id: 1, title: 'Old', at: '2024-01-01' })]);
    expect(await notes.backfill()).toMatchObject([{ withheld: 1 }]);
    expect(await notes.verify('notes', { repair: true })).toMatchObject({ missing: 0, withheld: 1 });
    expect(await notes.titles()).toEqual(['Note 1']);
    await notes.backfill({ addMissing: true });
    expect(await notes.titles()).toEqual(['Note 1', 'Note 2']);
  });

  it('adds them when a `ttl` keeps the dropped ones out', async () => {
    const notes = await setUp(2, {
      index: { rollover: { maxAge: '1d', deleteAfter: '7d' }, ttl: { field: 'at', after: '7d' } },
    });
    await notes.sql("update notes set at = now() - interval '8 days' where id = 1");
    await notes.backfill();
    expect(await notes.titles()).toEqual(['Note 2']);
  });
});

describe('verify', () => {
  it('finds each kind of drift among parents and children, and repair removes it', async () => {
    const shop = await pipeline(await createDatabase(SHOP_SQL), shopConfig);
    await shop.backfill();
    const index = `/${indexName(shop.prefix, 'accounts', 1)}/_doc`;
    const order = (await shop.documents('accounts'))['order:1'];
    const relation = { name: 'customer' };
    await shop.engine.request('DELETE', `${index}/customer:1`);
    await shop.engine.request('PUT', `${index}/customer:2`, { body: { name: 'Edited', relation } });
    await shop.engine.request('PUT', `${index}/customer:99`, { body: { relation } });
    // These routings are on different shards.
    for (const routing of ['a', 'b', 'c', 'd'])
      await shop.engine.request('PUT', `${index}/order:1`, { body: order, query: { routing } });

    const place = { databaseUrl: shop.url, engineUrl: process.env.TAILRACE_URL ?? '', prefix: shop.prefix };
    const planted = await compareShop(place);
    expect(Object.values(planted).every((ids) => ids.length > 0)).toBe(true);
    const report = await shop.verify('accounts');
    expect(report).toMatchObject({ missing: 1, stale: 1, surplus: 1, duplicate: 1, repaired: 0 });
    expect(Object.fromEntries(report.examples.map(({ kind, id }) => [kind, id]))).toEqual({
      missing: 'customer:1',
      stale: 'customer:2',
      surplus: 'customer:99',
      duplicate: 'order:1',
    });
    expect(JSON.stringify(report)).not.toMatch(/Edited|Åse/);

    expect(await shop.verify('accounts', { repair: true })).toMatchObject({ repaired: 4 });
    expect(await compareShop(place)).toEqual(NO_DRIFT);
    expect(unresolved(await shop.verify('accounts'))).toBe(0);
  });

  it('repairs ledger entries that were deleted or edited, and a version far ahead', async () => {
    const notes = await setUp(4, { index: { settings: { number_of_shards: 3 } } });
    await notes.backfill();
    await notes.byHand('DELETE', `${notes.ledger}/_doc/1`);
    await notes.byHand('PUT', `${notes.ledger}/_doc/2`, { format: 1, order: 'junk' });
    await notes.byHand('POST', `${notes.ledger}/_update/3`, { doc: { address: { routing: 'elsewhere' } } });
    const { 4: source } = await notes.documents('notes');
    await notes.engine.request('PUT', `/${notes.first}/_doc/4`, {
      body: source,
      query: { version: 2 ** 50, version_type: 'external' },
    });
    expect(await notes.verify('notes', { repair: true })).toMatchObject({ stale: 4, repaired: 4 });
    await notes.deliver(
      notes.sync,
      [1, 2, 3, 4].map((id) => del('notes', 1, { id })),
    );
    expect(await notes.titles()).toEqual([]);
  });

  it('removes ids that no key gives, and rows that `where` leaves out', async () => {
    const notes = await setUp(8);
    await notes.backfill();
    for (const id of ['abc', '007', 'a:b'])
      await notes.byHand('PUT', `${notes.first}/_doc/${id}`, { title: 'Stray' });
    await notes.sql("update notes set title = 'draft' where id = 8");
    expect(await notes.verify('notes', { repair: true, pageSize: 3 })).toMatchObject({
      surplus: 4,
      repaired: 4,
    });
    expect(Object.keys(await notes.documents('notes'))).toEqual(['1', '2', '3', '4', '5', '6', '7']);
  });

  it('finds a copy in another generation', async () => {
    const notes = await setUp(2, { index: { rollover: { maxAge: '1d' } } });
    await notes.backfill();
    await stepRollover(
      { cluster: notes.cluster, sync: notes.sync, index: notes.sync.indices[0] },
      { force: true },
    );
    expect(unresolved(await notes.verify('notes'))).toBe(0);
    await notes.byHand('PUT', `${indexName(notes.prefix, 'notes', 2)}/_doc/1`, { title: 'Copy' });
    expect(await notes.verify('notes', { repair: true })).toMatchObject({ duplicate: 1, repaired: 1 });
    expect(await notes.titles()).toEqual(['Note 1', 'Note 2']);
  });

  it('does not call a change in flight drift, nor a row that keeps changing', async () => {
    let afterLook = async () => {};
    const read: RowSource['read'] = (columns, keys, options) =>
      table.read(columns, keys, options).finally(() => (keys.length < 3 ? afterLook() : undefined));
    const notes = await setUp(3, { from: { ...table, read } });
    await notes.backfill();
    await notes.sql("update notes set title = 'Changed' where id < 3");
    let position = 0;
    afterLook = async () => {
      const rows = await table.read(['id'], [['1'], ['2']], { commits: [] });
      await notes.deliver(
        notes.sync,
        rows.map((row) => put('notes', ++position, row)),
      );
      await notes.sql("update notes set title = title || '!' where id = 2");
    };
    expect(await notes.verify('notes')).toMatchObject({ stale: 0, changing: 1 });
  });

  it('leaves a document that awaits its expiry alone', async () => {
    const notes = await setUp(1, { index: { ttl: { field: 'at' } } });
    await notes.byHand('PUT', `${notes.first}/_doc/1`, { title: 'Note 1', at: '2020-01-01' });
    expect(await notes.verify('notes')).toMatchObject({ documents: 1, surplus: 0, stale: 0 });
  });

  it('compares all but the contents behind an ingest pipeline', async ({ skip }) => {
    const { engine } = await harness();
    const { nodes } = await engine.request('GET', '/_nodes/ingest');
    skip(!JSON.stringify(nodes).includes('"uppercase"'), 'this engine has no ingest processors');
    const notes = await setUp(2, {
      index: { pipeline: { processors: [{ uppercase: { field: 'title' } }] } },
    });
    await notes.backfill();
    await notes.byHand('DELETE', `${notes.first}/_doc/2`);
    expect(await notes.titles()).toEqual(['NOTE 1']);
    expect(await notes.verify('notes')).toMatchObject({ contentCompared: false, stale: 0, missing: 1 });
  });

  it('does not count as repaired what the index refuses', async () => {
    const notes = await setUp(1, { document: ({ title }) => ({ title, at: 'no date' }) });
    const report = await notes.verify('notes', { repair: true });
    expect([unresolved(report), report.examples.at(-1)?.detail]).toEqual([
      1,
      expect.stringContaining('refused'),
    ]);
  });
});

it('backfill and verify read only a few pages ahead, however long the table is', async () => {
  let read = 0;
  const scan: RowSource['scan'] = async (...args) => {
    const rows = await table.scan(...args);
    read += rows.length;
    return rows;
  };
  const notes = await setUp(300, { from: { ...table, scan } });
  const ahead: number[] = [];
  const options = { pageSize: 10, onProgress: ({ rows }: { rows: number }) => ahead.push(read - rows) };
  await notes.backfill(options);
  read = 0;
  expect(await notes.verify('notes', options)).toMatchObject({ rows: 300, documents: 300 });
  expect(Math.max(...ahead)).toBeLessThanOrEqual(40);
});
