import { expect, it, vi } from 'vitest';
import { planIndices } from '../../../../lib/maintenance/apply/apply.ts';
import { runCli } from '../../../support/cli.ts';
import { harness } from '../../../support/harness.ts';
import { SHOP_SQL, usePostgres } from '../../../support/postgres.ts';
import { pipeline } from '../../pipeline.ts';
import { advisedFollows, open, RENTALS_SQL, statementsIn, syncOf, warningsOf } from './rentals.ts';

const createDatabase = usePostgres();

/** Follows the advice of the only warning, and starts syncing. */
async function advised(sql: string, options: { type?: string; key?: string; follows: object }) {
  const database = await createDatabase(RENTALS_SQL);
  const db = open(database.url);
  const from = db.query(sql);
  const [warning] = await warningsOf({ from, ...options });
  const lasting = statementsIn(warning).at(-1);
  if (lasting) await database.sql(lasting);
  const follows = { ...options.follows, ...(lasting ? {} : advisedFollows(db, warning)) };
  const test = await pipeline(database, syncOf({ from, ...options, follows }));
  await test.relay();
  await test.backfill();
  return async (statement: string) => {
    await test.sql(statement);
    await test.catchUp();
    expect(test.outcomes.filter(({ status }) => status === 'rejected')).toEqual([]);
    const documents = Object.entries(await test.documents('things'));
    return Object.fromEntries(documents.map(([id, { text }]) => [id, JSON.parse(String(text))]));
  };
}

it('makes a renamed actor reach its films', async () => {
  const after = await advised('select film_id, actors from film_list', {
    follows: { film_actor: 'film_id' },
  });
  expect(await after("update actor set name = 'Ripley'")).toEqual({
    1: { film_id: 1, actors: 'Ripley' },
    2: { film_id: 2, actors: 'Ripley' },
  });
});

it('makes a row that moves within a later partition leave its document', async () => {
  const after = await advised(
    'select film_id, (select sum(amount) from payment where film_id = f.film_id) from film f',
    { follows: { payment: 'film_id' } },
  );
  await after(
    "create table payment_rest partition of payment default; insert into payment values (1, '2030-01-01', 1, 5)",
  );
  expect(await after('update payment set film_id = 2')).toEqual({
    1: { film_id: 1, sum: null },
    2: { film_id: 2, sum: '5' },
  });
});

it('makes a citext column in another case reach its document, which moves when its key changes case', async () => {
  const after = await advised(
    'select email, array(select body from note where email = member.email) as notes from member',
    { type: 'member', key: 'email', follows: { note: 'email' } },
  );
  expect(await after("insert into note values ('ANN@EXAMPLE.COM', 'Hello')")).toEqual({
    'Ann@example.com': { email: 'Ann@example.com', notes: ['Hello'] },
  });
  expect(await after("update member set email = 'ann@example.com'")).toEqual({
    'ann@example.com': { email: 'ann@example.com', notes: ['Hello'] },
  });
  expect(await after('delete from note')).toEqual({
    'ann@example.com': { email: 'ann@example.com', notes: [] },
  });
});

it('fails plan only with --strict, also when the database cannot be checked', async () => {
  const { url, sql } = await createDatabase(SHOP_SQL);
  const { env } = await harness();
  const run = (line: string, database = url) =>
    runCli([...line.split(' '), '--config', 'examples/orders.config.ts'], {
      env: { ...env, TAILRACE_DATABASE_URL: database },
    });
  expect(await run('plan --strict')).toMatchObject({ code: 0 });
  await sql('alter table order_lines replica identity nothing');
  const stdout = expect.stringMatching(/warning: Transformer "orders": .*order_lines REPLICA IDENTITY FULL;/);
  expect(
    await Promise.all([run('plan'), run('plan --strict'), run('plan --strict', `${url}_gone`)]),
  ).toMatchObject([
    { code: 0, stdout },
    { code: 1, stdout },
    { code: 1, stdout: expect.stringContaining('could not be checked') },
  ]);
});

it('applies despite a warning, and asks for it once', async () => {
  const inspect = vi.fn(async () => ['It drifts.']);
  const sync = syncOf({ from: { read: async () => [], inspect }, follows: { review: 'film_id' } });
  expect(await (await harness()).apply(sync)).toMatchObject([
    { action: 'create', warnings: ['Transformer "film": It drifts.'] },
  ]);
  expect(inspect).toHaveBeenCalledOnce();
});

it('asks a row source without inspect for its old values', async () => {
  const from = { read: async () => [], revealsOldValue: async () => false };
  const [{ warnings }] = await planIndices(
    (await harness()).cluster,
    syncOf({ from, follows: { review: 'film_id' } }),
  );
  expect(warnings).toEqual([expect.stringMatching(/old value of "film_id".*each of its partitions/)]);
});
