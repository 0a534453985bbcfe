import pg from 'pg';
import { defineIndex, defineSync, transformer } from 'tailrace';
import { postgres } from 'tailrace/postgres';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { awaitRelay } from '../../../lib/cli/await-relay.ts';
import { linksOf } from '../../../lib/config/links.ts';
import { connector } from '../../../lib/databases/postgres/connector.ts';
import { pack } from '../../../lib/databases/relay/pack.ts';
import { schemaOf } from '../../../lib/databases/schema/description.ts';
import { decodeMessage } from '../../../lib/events/formats/decode.ts';
import { usePostgres } from '../../support/postgres.ts';
import { pipeline, streamOptions } from '../pipeline.ts';

const createDatabase = usePostgres();
const index = defineIndex('films', { fields: {}, dynamic: false });
const FILMS = `
  create table language (id int primary key, name text, code text, last_update timestamptz);
  create table film (id int primary key, title text, plot text, views int, language_id int references language);
  create table review (id int primary key, film_id int references film, stars int, likes int);
  alter table film alter plot set storage external;
  alter table language replica identity full; alter table review replica identity full;
  insert into language values (1, 'English');
  insert into film select n, 'a', null, 0, 1 from generate_series(1, 3) n;
  insert into review values (1, 1, 1, 0)`;
const WITH = { language: { columns: ['name'] }, review: { columns: ['stars'] } };

async function films(more = '') {
  const database = await createDatabase(`${FILMS}; ${more}`);
  const { name: slot, sql } = database;
  vi.stubEnv('TAILRACE_DATABASE_URL', database.url);
  const db = postgres({ schema: schemaOf(await connector.describeTables()) });
  onTestFinished(() => db.close().then(() => void vi.unstubAllEnvs()));
  const syncOf = (members: object = WITH) =>
    defineSync({
      transformers: [
        transformer('film', { index, from: db.select('film', { with: members }), document: (row) => row }),
      ],
    });
  const options = streamOptions(slot, { staysTaken: true });
  const open = (sync = syncOf(), url?: string) => connector.openStream(sync, { ...options, url });

  /** The messages for one transaction, which is short enough to come in one batch. */
  async function bodiesOf(stream, statements: string) {
    await sql(statements);
    for (;;) {
      const { changes, spared, confirm } = await stream.read(options.signal);
      confirm();
      if (changes.length + spared > 0) return pack(stream, changes).map(({ body }) => body);
    }
  }
  async function start(...args) {
    const stream = await open(...args);
    onTestFinished(() => stream.close());
    const bodies = (statements: string) => bodiesOf(stream, statements);
    const sent = async (statements: string) =>
      (await bodies(statements)).flatMap((body) => decodeMessage({ body }, []).events);
    return { bodies, sent };
  }
  return { ...database, database, syncOf, open, start };
}

const each = (table: string, ...sets: string[]) =>
  sets.map((set) => `update ${table} set ${set} where id = 1`).join(';');

it('a select knows the columns that matter on each path to a table', async () => {
  const { syncOf } = await films(`create table tag (id int primary key, word text, rank int, seen int);
    create table film_tag (film_id int references film, tag_id int references tag, seen int)`);
  const sync = syncOf({
    language: {
      columns: [],
      with: { film: { columns: ['title'], with: { review: { columns: ['likes'] } } } },
    },
    review: { columns: [], orderBy: 'stars' },
    tag: {
      through: 'film_tag',
      with: { film: { through: 'film_tag', columns: [], with: { language: { columns: ['code'] } } } },
    },
  });
  expect(
    linksOf(sync.transformers[0]).map(
      ({ table, columns, watched }) => `${table} by ${columns}: ${watched.toSorted()}`,
    ),
  ).toEqual([
    'language by id: code,id',
    'film by language_id: id,title',
    'review by film_id: id,likes,stars',
    'film_tag by film_id: tag_id',
    'tag by id: id,rank,seen,word',
    'film_tag by tag_id: film_id',
    'film by id: id,language_id',
  ]);
});

it('a backlog of updates to one row costs a few messages, and one that matters to nothing costs none', async () => {
  const { database, syncOf, sql } = await films();
  const test = await pipeline(database, syncOf());
  const { slot } = await test.relay();
  const [{ head }] = await sql(
    'update language set last_update = now(); select pg_current_wal_insert_lsn() as head',
  );
  expect(await test.relay()).toMatchObject({ changes: 1, messages: 0 });
  expect(
    await sql('select from pg_replication_slots where slot_name = $1 and confirmed_flush_lsn >= $2', [
      slot,
      head,
    ]),
  ).toHaveLength(1);

  await sql('set synchronous_commit = off');
  await sql(
    'do $$ begin for n in 1..3000 loop update film set views = n where id = 1; commit; end loop; end $$',
  );
  await sql(`set synchronous_commit = on; ${each('film', "title = 'last'")}`);
  const { changes, messages } = await test.relay();
  expect(changes).toBe(3001);
  expect(messages).toBeLessThan(15);
  await test.work({ untilEmpty: true });
  expect(await test.documents('films')).toMatchObject({ 1: { views: 3000, title: 'last' } });
});

describe('the relay', () => {
  it('drops an update only if it is proven to matter to no link', async () => {
    const { sent } = await (await films()).start();
    expect(await sent(each('review', 'likes = 1'))).toEqual([]);
    expect(await sent(each('review', 'stars = 2'))).toHaveLength(1);
    expect(await sent(each('review', 'film_id = 2'))).toHaveLength(1);
    expect(await sent(each('film', 'views = views'))).toHaveLength(1);
    expect(await sent('insert into review values (2); delete from review where id = 2')).toHaveLength(2);
    expect(
      await sent(`alter table language replica identity default; ${each('language', "code = 'en'")}`),
    ).toHaveLength(1);
  });

  it('merges the updates of a row into the last, with its large values and all that changed', async () => {
    const { sent } = await (await films()).start();
    const [other, merged, ...rest] = await sent(
      `${each('film', "plot = repeat('x', 9000)", 'views = 1')}; update film set views = 9 where id = 2; ${each('film', 'views = 2')}`,
    );
    expect([other.row.id, merged.row, merged.gaps, rest]).toMatchObject([
      2,
      { views: 2, plot: 'x'.repeat(9000) },
      undefined,
      [],
    ]);
    expect(merged.position.sequence[1]).toBeGreaterThan(other.position.sequence[1]);
    expect(await sent(each('review', 'stars = 5', 'stars = 1', 'likes = 1'))).toMatchObject([
      { row: { stars: 1, likes: 1 }, old: { stars: 5, likes: 0 } },
    ]);
    expect(await sent(each('language', 'name = null', "name = 'English'", "code = 'en'"))).toMatchObject([
      { row: { name: 'English' }, old: { name: null } },
    ]);
  });

  it('keeps every value of a followed column, and merges nothing across another kind of change', async () => {
    const { sent } = await (await films()).start();
    const moves = await sent(each('review', 'film_id = 2', 'film_id = 3', 'film_id = 1'));
    expect(moves.map(({ old, row }) => `${old.film_id}${row.film_id}`)).toEqual(['12', '23', '31']);
    const INSERT = 'insert into film values (3)';
    const between = {
      [`delete from film where id = 3; ${INSERT}`]: 2,
      'update film set id = 4 where id = 3; update film set id = 3 where id = 4': 2,
      'alter table film add more int': 0,
      [`truncate film, review; ${INSERT}`]: 3,
    };
    const UPDATE = 'update film set views = 1 where id = 3';
    for (const [statements, count] of Object.entries(between))
      expect(await sent(`${UPDATE}; ${statements}; ${UPDATE}`), statements).toHaveLength(count + 2);
  });

  it('merges nothing without a unique key that has a value', async () => {
    const { start, sql } = await films(
      'alter table review drop constraint review_pkey, alter id drop not null',
    );
    const { sent } = await start();
    expect(await sent(each('review', 'stars = 2', 'stars = 3'))).toHaveLength(2);
    await sql('alter table review add unique (id)');
    expect(await sent(each('review', 'stars = 4', 'stars = 5'))).toHaveLength(1);
    await sent(each('review', 'id = null'));
    expect(await sent('update review set stars = 6; update review set stars = 7')).toHaveLength(2);
  });

  it('takes no proof from a partition that got its full identity only after the update', async () => {
    const { open, start, syncOf, sql } = await films(`
      create table note (film_id int references film, id int, body text, primary key (film_id, id)) partition by range (id);
      create table low partition of note default; alter table note replica identity full; insert into note values (1, 1, 'a')`);
    const sync = syncOf({ note: {} });
    await (await open(sync)).close();
    await sql(`${each('note', "body = 'b'")}; alter table low replica identity full`);
    const [{ row, old }] = await (await start(sync)).sent('');
    expect([row.body, old]).toEqual(['b', { film_id: 1, id: 1 }]);
  });

  it('leaves nothing out once a relay with another configuration has started', async () => {
    const { start, open, syncOf, sql } = await films();
    const { sent } = await start();
    const updates = (n: number) => each('language', `code = 'a${n}'`, `code = 'b${n}'`);
    const secondsPass = (seconds: number) => {
      vi.restoreAllMocks();
      const now = performance.now.bind(performance);
      vi.spyOn(performance, 'now').mockImplementation(() => now() + seconds * 1000);
    };
    onTestFinished(() => void vi.restoreAllMocks());
    expect(await open()).toBeUndefined();
    expect(await sent(updates(1))).toEqual([]);
    expect(await open(syncOf({ ...WITH, language: { columns: ['name', 'code'] } }))).toBeUndefined();
    secondsPass(4);
    expect(await sent(updates(2))).toHaveLength(2);
    const [{ comment }] = await sql(
      "select obj_description(oid, 'pg_publication') as comment from pg_publication",
    );
    expect(comment).toMatch(/^Tailrace queue: \S+\nTailrace columns: \w+$/);
  });

  it('has backfill wait until a relay with its configuration has started', async () => {
    const { start, open, syncOf, name, url } = await films();
    await start();
    const newer = syncOf({ ...WITH, language: { columns: ['name', 'code'] } });
    vi.stubEnv('TAILRACE_SLOT', name);
    expect([await connector.relayHasOther(syncOf()), await connector.relayHasOther(newer)]).toEqual([
      false,
      true,
    ]);

    const notes: string[] = [];
    const { signal } = new AbortController();
    const output = { note: (line) => notes.push(line) };
    await awaitRelay({ sync: async () => syncOf(), cluster() {}, output, signal });
    expect(notes).toEqual([]);
    const waiting = awaitRelay({ sync: async () => newer, cluster() {}, output, signal });
    await expect.poll(() => notes).toEqual([expect.stringContaining('Waiting')]);
    await open(newer, url);
    await waiting;
    expect(notes).toHaveLength(1);
  });

  it('leaves nothing out if it could not record its configuration, and the worker then makes no query', async () => {
    const { open, start, syncOf, sql, name, url, database } = await films();
    await (await open()).close();
    await sql(`create role ${name} login replication password 'pw'`);
    const { bodies } = await start(
      syncOf(),
      Object.assign(new URL(url), { username: name, password: 'pw' }).href,
    );
    const test = await pipeline(database, syncOf());
    const [skipped, followed] = [
      await bodies(each('language', "code = 'a'", "code = 'b'")),
      await bodies(each('language', "name = 'b'")),
    ];
    const query = vi.spyOn(pg.Client.prototype, 'query');
    onTestFinished(() => query.mockRestore());
    const unchanged = vi.fn();
    expect(await test.deliver(test.sync, skipped, { observe: { unchanged } })).toMatchObject([
      { status: 'applied' },
    ]);
    expect([query.mock.calls.length, unchanged.mock.calls]).toEqual([0, [[2]]]);
    await test.deliver(test.sync, followed);
    expect(query).toHaveBeenCalled();
  });
});
