import { expect, test } from 'vitest';
import { describe } from '../../bench/chaos/report.ts';
import { actualDocuments, driftBetween, expectedDocuments } from '../../examples/tour/truth.ts';
import shopConfig from '../../sync.config.ts';
import { pipeline } from '../databases/pipeline.ts';
import { SHOP_SQL, usePostgres } from '../support/postgres.ts';
import { compareShop, NO_DRIFT } from '../support/shop-comparison.ts';

const newDatabase = usePostgres();

/** Orders at a whole millisecond, a whole second and a microsecond, in step with their indices. */
async function syncedShop() {
  const shop = await pipeline(await newDatabase(SHOP_SQL), shopConfig);
  await shop.sql(`
    update orders set placed_at = '2026-01-02T03:04:05.814Z' where id = 1;
    update orders set placed_at = '2026-01-02T03:04:05Z' where id = 2;
    update orders set placed_at = '2026-01-02T03:04:05.814001Z' where id = 3;
    update sessions set expires_at = '2099-01-01T00:00:00.5Z'`);
  await shop.backfill();
  const compare = () =>
    compareShop({ databaseUrl: shop.url, engineUrl: process.env.TAILRACE_URL, prefix: shop.prefix });
  return { ...shop, compare };
}

/** What a chaos run with this drift prints about one document. */
function printed(drift, heading: string) {
  const result = { changes: 1, faults: {}, loads: 1, jobs: [], rollovers: 2, skipped: 1, deadLetters: 0 };
  const paragraphs = describe({ ...result, drift, plainDrift: NO_DRIFT }).split('\n\n');
  return paragraphs
    .find((one) => one.startsWith(heading))
    ?.split('\n')
    .slice(1);
}

const lines = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

test('the same moment in another spelling is no drift', async () => {
  const shop = await syncedShop();
  expect((await shop.documents('accounts'))['order:1'].placedAt).toBe('2026-01-02T03:04:05.814Z');
  expect(await shop.compare()).toEqual(NO_DRIFT);
});

test('a moment one microsecond away is stale, and is printed with its row, document and ledger entry', async () => {
  const shop = await syncedShop();
  await shop.sql("update orders set placed_at = placed_at + interval '1 microsecond' where id = 1");
  const drift = await shop.compare();
  expect(drift).toMatchObject({ ...NO_DRIFT, stale: [{ name: 'accounts/order:1' }] });
  expect(printed(drift, 'accounts/order:1 is stale')).toEqual(
    lines(
      /row +{"id":1,.*"placed_at":".*:05\.814001/,
      /expected .*05\.814001Z/,
      /document .*accounts-000001.*"_version":\d+.*05\.814Z/,
      /ledger entry .*"order":\d+.*"routing":"customer:1"/,
    ),
  );
});

test('missing, surplus and duplicated documents are printed likewise', async () => {
  const shop = await syncedShop();
  await shop.sql(`insert into customers (id, name) values (9, 'Unsynced');
    update products set published = false where id = 2`);
  const body = (await shop.documents('accounts'))['order:3'];
  // These routings are on different shards.
  for (const routing of ['a', 'b', 'c', 'd'])
    await shop.engine.request('PUT', `/${shop.prefix}accounts/_doc/order:3`, { body, query: { routing } });

  const drift = await shop.compare();
  expect(printed(drift, 'accounts/customer:9 is missing')).toEqual(
    lines(/row .*Unsynced/, /expected .*Unsynced/, /document +none/, /ledger entry +none/),
  );
  expect(printed(drift, 'products/2 is surplus')).toEqual(
    lines(/row .*"published":false/, /expected +none/, /document .*Teapot/, /ledger entry .*"address"/),
  );
  const copies = printed(drift, 'accounts/order:3 is duplicated').filter((line) => /^ +document/.test(line));
  expect(copies.length).toBeGreaterThan(1);
});

test.each([
  ['2099-01-02T03:04:05.814Z', []],
  ['2099-01-02T05:04:05.814+02:00', []],
  ['2099-01-02T03:04:05.814001Z', ['s']],
  ['2099-01-02T03:04:05.814', ['s']],
])("the tour's comparison, of 03:04:05.814000Z with %s, finds stale: %j", (expiresAt, stale) => {
  const sessions = [{ id: 's', customer_id: 1, expires_at: '2099-01-02T03:04:05.814000Z' }];
  const actual = actualDocuments([{ _id: 's', _source: { customerId: '1', expiresAt } }]);
  expect(driftBetween(expectedDocuments({ sessions }, 0).sessions, actual).stale).toEqual(stale);
});
