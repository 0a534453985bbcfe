import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { postgres } from 'tailrace/postgres';
import { describe, expect, it, vi } from 'vitest';
import * as z from 'zod';
import { connector } from '../../../lib/databases/postgres/connector.ts';
import { slotStatus } from '../../../lib/databases/postgres/replication/slot.ts';
import { runRelay } from '../../../lib/databases/relay/relay.ts';
import { reconcile } from '../../../lib/maintenance/reconcile/reconcile.ts';
import { keyPage } from '../../../lib/maintenance/rows/pages.ts';
import { walkOn } from '../../../lib/maintenance/rows/walk.ts';
import { commands } from '../../support/operator.ts';
import { usePostgres } from '../../support/postgres.ts';
import { project } from '../../support/project.ts';
import { pipeline } from '../pipeline.ts';

const createDatabase = usePostgres({ settings: { max_slot_wal_keep_size: '1MB' } });
const tableOf = (name) =>
  `create table ${name} (id int primary key, title text); insert into ${name} select n, 'n' || n from generate_series(1, 5) n;`;

const syncOf = (...types) =>
  defineSync({
    transformers: types.map((type) =>
      transformer(type, {
        index: defineIndex(type, { fields: { title: field.keyword() } }),
        key: 'id',
        row: z.object({ title: z.string() }),
        document: (row) => row,
      }),
    ),
    reconcile: true,
    lifecycle: { longestInvocation: '0s' },
  });

async function loaded(...types) {
  const test = await pipeline(await createDatabase(types.map(tableOf).join('')), syncOf(...types));
  const { sync, cluster } = test;
  const run = () =>
    reconcile({ worker: { sync, cluster }, pipeline: {}, rate: 1000, wait: true }, sync.indices);
  const owed = async (index) =>
    (await commands.status(test, sync, index)).owed.map(({ work, cause }) => `${work}: ${cause}`);
  return { ...test, run, owed };
}

describe('with reconcile, the relay', () => {
  it('replaces a slot that Postgres has given up on, and the changes in it are repaired', async () => {
    const { catchUp, run, owed, sql, prefix, documents } = await loaded('notes');
    await catchUp();
    await run();
    await sql('delete from notes where id > 1; create table filler (n int)');
    const fill = 'insert into filler values (1); select pg_switch_wal(); checkpoint';
    await expect.poll(() => sql(fill).then(() => slotStatus({ prefix }))).toMatchObject({ lost: true });
    await catchUp();
    expect(await owed('notes')).toEqual(['repair: gap']);
    await run();
    expect(await documents('notes')).toEqual({ 1: { title: 'n1' } });
  });

  it('has a table that it begins to publish compared, and no other', async () => {
    const { catchUp, run, owed, sql, documents } = await loaded('notes', 'tags');
    await catchUp();
    await run();
    await sql(
      "drop table tags; create table tags (id int primary key, title text); insert into tags values (9, 'new')",
    );
    await catchUp();
    expect([await owed('notes'), await owed('tags')]).toEqual([[], ['repair: gap']]);
    await run();
    expect(await documents('tags')).toEqual({ 9: { title: 'new' } });
  });

  it('makes no slot until the queue has taken its word of the gap', async () => {
    const { sync, prefix, queueUrl } = await loaded('notes');
    const options = {
      prefix,
      queueUrl: `${queueUrl}-missing`,
      once: true,
      signal: new AbortController().signal,
      warn() {},
    };
    await expect(runRelay(connector, sync, options)).rejects.toThrow(/queue/);
    expect(await slotStatus({ prefix })).toBeUndefined();
  });

  it('can be asked whether it is there, and whether it has passed a place in the log', async () => {
    const { sync, prefix, relay, sql } = await loaded('notes');
    vi.stubEnv('TAILRACE_PREFIX', prefix);
    expect([await connector.whyNotRelayed(sync), await connector.markLog()]).toEqual([undefined, undefined]);
    vi.stubEnv('TAILRACE_SLOT', `tailrace_${prefix.slice(0, -1)}`);
    expect(await connector.whyNotRelayed(sync)).toMatch(/to create its slot/);
    await relay();
    expect(await connector.whyNotRelayed(sync)).toBeUndefined();
    await sql('delete from notes');
    const mark = await connector.markLog();
    expect(await connector.hasRelayed(mark)).toBe(false);
    await expect.poll(() => relay().then(() => connector.hasRelayed(mark))).toBe(true);
  });
});

it('a walk ends at the last key that it began with, however fast rows are added, and even if that row goes', async () => {
  const { url, sql } = await createDatabase(
    "create table lines (a text, b int, primary key (a, b)); insert into lines select 'it''s', n from generate_series(1, 10) n",
  );
  const db = postgres({ url });
  const lines = { type: 'lines', key: ['a', 'b'], from: db.table('lines') };
  const seen = [];
  for (let walk = {}; !walk.ended; ) {
    const next = await walkOn(lines, walk, { limit: 4 }, keyPage);
    walk = next.walk;
    seen.push(...next.page.map(({ key }) => Number(key[1])));
    await sql(
      "insert into lines select 'it''s', max(b) + n from lines, generate_series(1, 8) n group by n; delete from lines where b = 10",
    );
  }
  await db.close();
  expect(seen).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13]);
});

it('the commands show what is owed, work it off, and rebuild from the database', async () => {
  const { env, sql, documents } = await loaded('notes');
  const folder = project(env);
  const configure = (document) =>
    folder.write(
      'sync.config.ts',
      `import { defineIndex, defineSync, field, transformer } from 'tailrace';
       import * as z from 'zod';
       const index = defineIndex('notes', { fields: { title: field.keyword() } });
       const notes = transformer('notes', { index, key: 'id', row: z.object({ title: z.string() }), document: (row) => ${document} });
       export default defineSync({ transformers: [notes], lifecycle: { longestInvocation: '0s' } });`,
    );
  const printed = async (...args) => (await folder.tailrace(...args)).stdout;
  configure('row');
  expect(await printed('status')).toMatch(/owed since .*: a backfill of notes, because the index is new/);
  expect(await printed('reconcile', '--wait')).toBe('notes: backfill of notes: 5 rows\n');

  configure('({ title: row.title.toUpperCase() })');
  expect(await printed('plan')).toContain(
    'owed: a backfill of notes, because its rows now make other documents',
  );
  expect(await printed('rebuild', 'notes', '--from', 'database', '--wait')).toMatch(
    /switched to .*notes-000002\n$/,
  );
  await sql('delete from notes where id > 1');
  expect(await printed('reconcile', 'notes', '--patrol', '--wait')).toBe(
    'notes: patrol: 5 documents, 1 row, 4 repaired\n',
  );
  expect(await documents('notes')).toEqual({ 1: { title: 'N1' } });
});
