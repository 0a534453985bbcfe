import pg from 'pg';
import { defineIndex, defineSync, transformer } from 'tailrace';
import { postgres } from 'tailrace/postgres';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { linksOf } from '../../../lib/config/links.ts';
import { connector } from '../../../lib/databases/postgres/connector.ts';
import { schemaOf } from '../../../lib/databases/schema/description.ts';
import { planIndices } from '../../../lib/maintenance/apply/apply.ts';
import { continuedIn, followMessage } from '../../../lib/sync/continuation.ts';
import { FILMS_SQL } from '../../support/films.ts';
import { harness } from '../../support/harness.ts';
import { usePostgres } from '../../support/postgres.ts';
import { pipeline } from '../pipeline.ts';

const createDatabase = usePostgres();
const index = defineIndex('rows', { fields: {}, dynamic: false });
const NOW = { commits: [] };

async function pulled(ddl: string) {
  const database = await createDatabase(ddl);
  vi.stubEnv('TAILRACE_DATABASE_URL', database.url);
  const schema = schemaOf(await connector.describeTables());
  const db = postgres({ schema });
  onTestFinished(() => db.close().then(() => void vi.unstubAllEnvs()));
  const declare = (table, options, more = {}) =>
    transformer(table, { index, from: db.select(table, options), document: (row) => row, ...more });
  const syncOf = (...args) => defineSync({ transformers: [declare(...args)] });
  return { ...database, database, schema, db, declare, syncOf };
}

const VALUES = {
  bigint: '9007199254740993',
  numeric: '12345678901234567890.10',
  float8: '0.1000000000000001',
  float4: 'NaN',
  boolean: 't',
  'char(4)': 'a',
  text: 'quote " slash \\ line \n 😀',
  timestamptz: '2024-01-01 00:00:00.5+02',
  timestamp: 'infinity',
  date: '0044-03-15 BC',
  interval: '1 day 2 hours',
  bytea: '\\x00ff',
  jsonb: '{"n": 9007199254740993, "d": 0.10000000000000000001}',
  json: 'null',
  inet: '10.0.0.1',
  'int8[]': '{{9007199254740993,NULL},{1,2}}',
  'timestamptz[]': '{"2024-01-01 00:00:00+00"}',
  pair: '(,)',
  year: '2024',
  mood: 'glad',
};

describe('a selected row', () => {
  it('spells each value at every depth as a plain read does, null too, with any number of columns', async () => {
    const entries = [...Object.entries(VALUES), ...Array.from({ length: 120 }, () => ['int', '1'])];
    const { db } = await pulled(`
      create type pair as (a int, b int); create domain year as int; create type mood as enum ('glad');
      create table node (id int primary key, up int references node,
        ${entries.map(([type, value], at) => `c${at} ${type} default ${pg.escapeLiteral(value)}`)});
      insert into node (id, up) values (1, 1);
      insert into node values (2, 1, ${entries.map(() => 'null')})`);
    const [full, empty] = await db.table('node').scan(['id'], { limit: 2 }, NOW);
    expect(full).toMatchObject({
      c0: 9007199254740993n,
      c5: 'a   ',
      c7: '2023-12-31T22:00:00.500000Z',
      c17: '(,)',
    });

    const nodes = db.select('node', { with: { node: { with: { below: { table: 'node', many: true } } } } });
    expect(await nodes.read(['id'], [['2']], NOW)).toStrictEqual([
      { ...empty, node: { ...full, below: [full, empty] } },
    ]);
  });

  it('follows the type that a column has now, not the one that was pulled', async () => {
    const { db, sql } = await pulled(FILMS_SQL);
    await sql("alter table trailer alter seconds type text using 'long'");
    const films = db.select('film', { columns: [], with: { trailer: { columns: ['seconds'] } } });
    expect(await films.read(['film_id'], [['1']], NOW)).toEqual([
      { film_id: 1, trailer: { seconds: 'long' } },
    ]);
  });

  it('comes with its whole page in one query', async () => {
    const { db } = await pulled(FILMS_SQL);
    const films = db.select('film', {
      with: {
        actor: { through: 'film_actor' },
        category: { through: 'film_category', with: { category: {} } },
      },
    });
    await films.scan(['film_id'], { limit: 10 }, NOW);
    const queries = vi.spyOn(pg.Client.prototype, 'query');
    onTestFinished(() => queries.mockRestore());
    const [first, second] = await films.scan(['film_id'], { limit: 10 }, NOW);
    expect([first.actor.length, first.category[0].category.name, second.actor]).toEqual([2, 'Fiction', []]);
    const texts = queries.mock.calls.map(([query]) => query.text ?? query);
    expect(texts.filter((text) => !/^(begin|commit)/.test(text))).toHaveLength(1);
  });

  it('rejects a link by `on` that finds several rows where it promised one', async () => {
    const { db } = await pulled(FILMS_SQL);
    const languages = db.select('language', { with: { film: { on: { language_id: 'language_id' } } } });
    await expect(languages.read(['language_id'], [['1']], NOW)).rejects.toThrow('gives several rows');
  });
});

describe('a transformer with a select', () => {
  const options = { columns: ['title'], with: { actor: { through: 'film_actor', columns: ['last_name'] } } };

  it('takes another key, leaves it out of the row unless asked for, and follows by it', async () => {
    const { database, syncOf, sql } = await pulled(`${FILMS_SQL}; alter table film replica identity full`);
    const test = await pipeline(database, syncOf('film', { ...options, columns: [] }, { key: 'title' }));
    await test.relay();
    await sql("update actor set last_name = 'Three' where actor_id = 2");
    await test.catchUp();
    expect(await test.documents('rows')).toEqual({
      'A Dinosaur at Dusk': { actor: [{ last_name: 'One' }, { last_name: 'Three' }] },
    });
  });

  it('follows a key that is spelled otherwise in the linked table', async () => {
    const { database, syncOf, sql } = await pulled(`
      create extension citext;
      create table tag (name citext, size numeric, primary key (name, size));
      create table use (id int, name citext, size numeric, primary key (id, name, size), foreign key (name, size) references tag);
      insert into tag values ('Tea', 1.0)`);
    const test = await pipeline(database, syncOf('tag', { columns: [], with: { use: { columns: ['id'] } } }));
    await test.relay();
    await sql("insert into use values (7, 'TEA', 1.00)");
    await test.catchUp();
    expect(await test.documents('rows')).toEqual({ 'Tea:1.0': { use: [{ id: 7 }] } });
  });

  it('has a row with an empty key counted as rejected by verify, which goes on', async () => {
    const { database, syncOf } = await pulled(
      "create table word (id text primary key); insert into word values (''), ('a')",
    );
    const test = await pipeline(database, syncOf('word', {}));
    expect(await test.verify('rows', { repair: true })).toMatchObject({ rows: 2, rejected: 1, repaired: 1 });
  });

  it('goes on through the queue by the link that it began with', async () => {
    const { syncOf } = await pulled(FILMS_SQL);
    const sync = syncOf('category', { with: { category: {}, below: { table: 'category', many: true } } });
    const [transformer] = sync.transformers;
    expect(linksOf(transformer).map(({ columns }) => columns)).toEqual([['category_id'], ['parent_id']]);
    for (const link of linksOf(transformer)) {
      const [work, ...others] = continuedIn(
        sync,
        followMessage({ transformer, link, values: ['1'], commit: {} }, ['2']),
      );
      expect(others).toEqual([]);
      expect(work.link).toBe(link);
      expect(await link.keys.find(work.values, { after: work.after, limit: 5 }, NOW)).toEqual(
        link.columns[0] === 'category_id' ? [['3']] : [],
      );
    }
  });

  it('refuses what would drift', async () => {
    const { db, declare } = await pulled(`${FILMS_SQL}; create table note (text text, tags text[])`);
    const from = db.select('film');
    expect(() => transformer('films', { index, from, document: (row) => row })).toThrow(
      'Make "film" its first argument',
    );
    expect(() => declare('film', options, { order: 'log' })).toThrow("set it to 'reload'");
    expect(() => declare('note')).toThrow('"note" has no primary key. Set `key`');
    expect(() => declare('note', {}, { key: 'tags' })).toThrow('cannot be a key or a link');
    expect(() => declare('film', {}, { key: 'titel' })).toThrow('Did you mean "title"?');
    expect(() => declare('film', { with: { film_id: { table: 'trailer' } } })).toThrow(
      'has the name of a key column',
    );
  });
});

describe('plan', () => {
  async function warningsOf(sync) {
    return (await planIndices((await harness()).cluster, sync)).flatMap(({ warnings }) => warnings);
  }

  it('says how the tables that a select reads differ from the schema', async () => {
    const { syncOf, sql } = await pulled(FILMS_SQL);
    const sync = syncOf('customer', { with: { address: { with: { city: {} } } } });
    await sql('alter table film add length int');
    expect(await warningsOf(sync)).toEqual([]);
    await sql(`
      alter table customer drop email, add phone text, alter last_name drop not null;
      alter table address drop constraint address_city_id_fkey; alter table city rename to town`);
    expect(await warningsOf(sync)).toEqual([
      expect.stringContaining(
        '"customer": "last_name" is now text | null, "email" is gone, "phone" is new. Run `tailrace pull`.',
      ),
      expect.stringContaining('"address": its foreign keys have changed'),
      expect.stringContaining('"city": it is gone'),
    ]);
  });

  it('names each link that lacks an index or an old value, with statements that end the warning', async () => {
    const { syncOf, sql } = await pulled(FILMS_SQL);
    const films = {
      table: 'film',
      via: 'original_language_id',
      with: { category: { through: 'film_category' } },
    };
    const sync = syncOf('language', { with: { films } });
    const warnings = await warningsOf(sync);
    const statements = warnings.flatMap(
      (warning) => warning.match(/(CREATE INDEX|ALTER TABLE) [^;]*;/g) ?? [],
    );
    expect(statements).toEqual([
      'ALTER TABLE public.film REPLICA IDENTITY FULL;',
      'CREATE INDEX CONCURRENTLY ON "film" ("original_language_id");',
      'CREATE INDEX CONCURRENTLY ON "film_category" ("category_id");',
    ]);
    for (const statement of statements) await sql(statement);
    expect(await warningsOf(sync)).toEqual([]);
  });
});
