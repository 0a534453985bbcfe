import { existsSync } from 'node:fs';
import { column, defineIndex, field, transformer } from 'tailrace';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { ImpossibleKeys } from '../../../lib/config/impossible-keys.ts';
import { keyScanOf } from '../../../lib/config/key-scan.ts';
import { linksOf } from '../../../lib/config/links.ts';
import { connector } from '../../../lib/databases/mysql/connector.ts';
import { schemaOf } from '../../../lib/databases/schema/description.ts';
import { notesOn } from '../../../lib/events/formats/notes.ts';
import { warningsAbout } from '../../../lib/maintenance/plan/warnings.ts';
import { fieldFor } from '../../../lib/tooling/project/starter/fields.ts';
import { REFUSED, valuesIn } from '../../values/compare.ts';
import { MYSQL_TYPES } from '../../values/mysql-types.ts';
import { LENIENT, mysqlTable } from '../../values/tables.ts';
import { reading } from './reading.ts';
import { syncOf, tail } from './tail.ts';

const NOW = { commits: [] };
const ALL = { limit: 100 };
const index = defineIndex('any', { fields: { title: field.keyword() } });

/** What is easily misread. They come after the geometries, which matters to MariaDB. */
const AWKWARD = {
  after_latin: ['varchar(5) character set latin1', 'text', ["'é'"]],
  after_bytes: ['varbinary(5)', 'binary', ["x'ff'"]],
  after_text: ['text', 'text', ["'😀'"]],
  all_latin: [
    'text character set latin1',
    'text',
    [`x'${Buffer.from(Array.from({ length: 128 }, (_, at) => 128 + at)).toString('hex')}'`],
  ],
  shift_jis: ['varchar(9) character set sjis', 'text', ["x'8160817c81618191819281ca815f93fa'"]],
  euc_jp: ['varchar(9) character set ujis', 'text', ["x'a1c1a1dda1c2a1f1a1f2a2cca1c0c6fc'"]],
  after_year: ['int unsigned', 'integer', ['4294967295']],
  precise: ['float', 'real', ['1.2345678', '16777216']],
  rounded: ['double(10,2)', 'number', ['1.1']],
  filled: ['decimal(6,2) zerofill', 'decimal', ['0.5']],
  tiny: ['decimal(9,9)', 'decimal', ['-0.000000001', '0']],
  vast: ['decimal(65,30)', 'decimal', [`-${'9'.repeat(35)}.${'9'.repeat(30)}`, '1000000000.01', '-0.5']],
  whole: ['decimal(18,0)', 'decimal', ['-1000000001', '0']],
  time2: ['time(2)', 'time', ["'-01:02:03.04'", "'-00:00:59.99'", "'10:00:00'"]],
  time3: ['time(3)', 'time', ["'-838:59:58.001'", "'-00:01:00'"]],
  members: [
    'json',
    'json',
    [
      `'{"__proto__": {"a": 1}, "2": [1e21, 1.2345678901234568e16, -70000, 1.0]}'`,
      "json_object('price', -12345678901.50, 'small', 0.05, 'at', cast('2024-01-02 03:04:05.6' as datetime(1)), 'on', date'2024-01-02', 'for', time'-100:02:03.5')",
      "json_object('a\"b', concat('é😀', char(92, 10 using utf8mb4)))",
      "json_array(repeat('x', 70000), 100000, json_object('a', null))",
    ],
  ],
};

const FILMS = `
  create table language (code varchar(5) primary key, name text);
  create table film (id int primary key, title text, rate decimal(4,2) not null, kind enum('it''s', 'b'), language varchar(5), sequel int unique,
    foreign key (language) references language (code), foreign key (sequel) references film (id));
  create table actor (id binary(2) primary key, name text, born datetime, height float);
  create table film_actor (film int not null, actor binary(2) not null,
    foreign key (film) references film (id) on delete cascade, foreign key (actor) references actor (id));
  insert into language values ('en', 'English');
  insert into film values (2, 'Two', 2, null, null, null), (1, 'One', 1.5, 'b', 'EN', 2);
  insert into actor values (x'0001', 'Ann', '1970-01-02', 1.7), (x'ff00', 'Bob', null, null), (x'0002', 'Al', null, null);
  insert into film_actor values (1, x'0001'), (1, x'0001'), (1, x'ff00'), (1, x'0002'), (2, x'0001')`;

export function rowCases(create, isMariaDb: boolean) {
  describe('rows', () => {
    it('are the same from the log, a table and a query, for every type', async () => {
      const own = isMariaDb && {
        guid: [
          'uuid',
          'uuid',
          ["'123e4567-e89b-12d3-a456-426655440000'", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a00'"],
        ],
        address: ['inet6', 'text', ["'2001:db8::1'"]],
      };
      const types = { ...MYSQL_TYPES, ...AWKWARD, ...own };
      const table = mysqlTable('types', types);
      const { url, sql } = await create(`${LENIENT}; ${table.create}`);
      const log = await tail(url, 'types');
      await sql(`set time_zone = '+00:00'; ${table.insert}`);
      const db = reading(url);
      const { rows } = await log.next();
      for (const source of [db.table('types'), db.query('select * from types; -- all')]) {
        const read = await source.scan(['id'], ALL, NOW);
        expect(read.map(Object.entries)).toEqual(rows.map(Object.entries));
        expect(read.map(notesOn)).toEqual(rows.map(notesOn));
      }
      expect(rows[0]).toMatchObject({
        big: -9223372036854775808n,
        price: '30.50',
        float: 0.1,
        precise: 1.2345678,
        bits: '1000000001',
        timestamp: '2024-04-16T02:09:47.120000Z',
        time2: '-01:02:03.04',
        binary: 'AP+A/g==',
      });
      expect(notesOn(rows[0]).zoneless).toEqual(['datetime', 'micros']);
      const values = valuesIn(
        MYSQL_TYPES,
        rows.map((row) => ({ row })),
      );
      expect(Object.keys(values).filter((name) => values[name].includes(REFUSED))).toEqual([]);
      expect(values).toMatchObject({
        json_text: ['plain', '123'],
        timestamp: { 3: null },
        point: { 0: { lat: 52.52, lon: 13.405 } },
      });

      for (const name of [
        'big_u',
        'fixed',
        'precise',
        'double',
        'bits64',
        'micros',
        'timestamp',
        'time6',
        'varchar',
        'latin',
        'binary',
        'status',
      ]) {
        const found = await db.table('types').read([name], [[String(rows[0][name])]], NOW);
        expect(
          found.map(({ id }) => id),
          name,
        ).toEqual([1]);
      }
    });

    it('have the generated and invisible columns that the log has', async () => {
      const { url, sql } = await create(
        'create table t (id int primary key, twice int as (id * 2) virtual, __proto__ int invisible default 5)',
      );
      const log = await tail(url, 't');
      await sql('insert into t (id) values (2)');
      const expected = [Object.entries(JSON.parse('{"id": 2, "twice": 4, "__proto__": 5}'))];
      expect((await log.next()).rows.map(Object.entries)).toEqual(expected);
      expect((await reading(url).table('t').scan(['id'], ALL, NOW)).map(Object.entries)).toEqual(expected);
    });

    it.runIf(isMariaDb)(
      "have no hash of a long unique key, and MariaDB's spelling of an address",
      async () => {
        const { url, sql } =
          await create(`create table t (id int primary key, long_key text unique, other text unique);
        alter table t add address inet6; create table own (id int primary key, long_key text unique, DB_ROW_HASH_1 bigint unsigned)`);
        const log = await tail(url, 't', 'own');
        // Every choice of the groups that are zero.
        const addresses = Array.from({ length: 256 }, (_, id) => [
          id,
          Array.from({ length: 8 }, (_, at) => ((id >> at) & 1 ? 'ffff' : '0')).join(':'),
        ]);
        await sql("insert into t (id, address) values ?; insert into own values (1, 'a', 2)", [addresses]);
        const db = reading(url);
        const scan = (table: string) => db.table(table).scan(['id'], { limit: 256 }, NOW);
        expect((await log.next()).rows).toEqual([...(await scan('t')), ...(await scan('own'))]);
      },
    );

    it("are not found by a value that their column's character set lacks", async () => {
      const { url } =
        await create(`create table t (id int primary key, three varchar(9) character set utf8mb3, one varchar(9) character set latin1);
        insert into t values (1, '?', '?'), (2, 'é', 'é'), (3, '限', 'a')`);
      const db = reading(url);
      const find = (name: string, values: string[]) =>
        db.keys(`select id from t where ${name} in (?)`, 'name').find(values, ALL, NOW);
      expect(await find('three', ['😀'])).toEqual([]);
      expect(await find('three', ['😀', 'É', '限'])).toEqual([['2'], ['3']]);
      expect(await find('one', ['😀', 'é', '限'])).toEqual([['2']]);
    });

    it('are found by exact keys, never by coercion, and are paged in any collation', async () => {
      const { url } = await create(`
        create table t (id bigint primary key, uuid binary(16), code varchar(9) character set latin1, kind enum('z', 'a'));
        insert into t values (0, x'a0eebc999c0b4ef8bb6d6bb9bd380a00', 'b', 'z'), (9007199254740993, null, 'A', 'a'), (9007199254740992, null, 'C''\\\\', 'a')`);
      const db = reading(url);
      const table = db.table('t');
      const codes = async (rows) => (await rows).map(({ code }) => code);
      const keys = [['abc'], ['0'], ['1 or 1']];
      const refusal = await table.read(['id'], keys, NOW).catch((error) => error);
      expect(refusal).toBeInstanceOf(ImpossibleKeys);
      expect([...refusal.keys]).toEqual([keys[0], keys[2]]);
      expect(await codes(table.read(['id'], [['9007199254740993']], NOW))).toEqual(['A']);
      expect(await codes(table.read(['uuid'], [['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a00']], NOW))).toEqual([
        'b',
      ]);
      expect(await codes(table.read(['code'], [['a '], ["C'\\"]], NOW))).toEqual(["C'\\", 'A']);
      expect(await codes(table.scan(['kind', 'code'], { after: ['a', 'A'], limit: 5 }, NOW))).toEqual([
        "C'\\",
        'b',
      ]);
      expect(await keyScanOf(table)(['code'], { until: ['b'], reversed: true, limit: 5 }, NOW)).toEqual([
        { code: 'b' },
        { code: 'A' },
      ]);
      const byUuid = db.keys("select code from t where code <> '?' and t.uuid in (?)", 'uuid');
      expect(await byUuid.find(['oO68mZwLTvi7bWu5vTgKAA=='], ALL, NOW)).toEqual([['b']]);
      expect(
        await db
          .keys('select kind from t where id in (?)', 'id')
          .find(['abc', '9007199254740993', '9007199254740992'], ALL, NOW),
      ).toEqual([['a']]);
      expect(() => db.keys('select id from t where id = ?', 'id')).toThrow('in (?)');
    });

    it('are found by a key of several columns in any character set, and so are their members', async () => {
      const { url, sql } = await create(`
        create table t (code varchar(9) character set latin1, n int, primary key (code, n));
        create table part (id int primary key, code varchar(9) character set latin1, n int, foreign key (code, n) references t (code, n))`);
      const ids = Array.from({ length: 1_001 }, (_, n) => n);
      await sql('insert into t values ?; insert into part select n, code, n from t', [
        ids.map((n) => ['é', n]),
      ]);
      reading(url);
      const db = reading(url, schemaOf(await connector.describeTables()));
      const from = db.select('t', { with: { part: { columns: ['id'] } } });
      const rows = await from.read(
        ['code', 'n'],
        ids.map((n) => ['é', String(n)]),
        NOW,
      );
      expect(rows).toEqual(ids.map((n) => ({ code: 'é', n, part: [{ id: n }] })));
      const [link] = linksOf(transformer('t', { index, from, document: () => ({ title: '' }) }));
      const values = ids.map((n) => JSON.stringify(['é', String(n)]));
      expect(await link.keys.find(values, { limit: 2_000 }, NOW)).toEqual(ids.map((n) => ['é', String(n)]));
    });

    it('are read in order with JSON that outgrows the sort buffer', async () => {
      const { url } = await create(`create table t (id int primary key, place int, big json);
        insert into t values (1, 2, json_array(repeat('x', 300000))), (2, 1, json_array(repeat('y', 300000)))`);
      const rows = await reading(url).table('t').scan(['place'], ALL, NOW);
      expect(rows.map(({ id, big }) => [id, String(big).length >= 300_000])).toEqual([
        [2, true],
        [1, true],
      ]);
    });

    it('are found and paged by a date with zeros in it', async () => {
      const { url } = await create(`${LENIENT}; create table t (day date primary key, at datetime);
        insert into t values ('0000-00-00', '0000-00-00 00:00:00'), ('2024-00-00', null), ('2024-01-02', null)`);
      const table = reading(url).table('t');
      const [zero, partial, whole] = await table.scan(['day'], ALL, NOW);
      expect(await table.read(['day'], [['0000-00-00']], NOW)).toEqual([zero]);
      expect(await table.read(['day'], [['2024-00-00']], NOW)).toEqual([partial]);
      expect(await table.read(['at'], [[zero.at]], NOW)).toEqual([zero]);
      expect(await table.scan(['day'], { after: ['0000-00-00'], limit: 5 }, NOW)).toEqual([partial, whole]);
    });

    it('get a first field that does not refuse the upper half of an unsigned bigint', async () => {
      const { url } = await create('create table t (id bigint primary key, hash bigint unsigned not null)');
      vi.stubEnv('TAILRACE_DATABASE_URL', url);
      const [table] = await connector.describeTables();
      expect(table.columns.map((one) => fieldFor(table, one, new Set()).text)).toEqual([
        'field.long()',
        'field.long({ ignore_malformed: true })',
      ]);
    });

    it('of a family come with their database, from the log and from a read', async () => {
      const { url, sql, name } = await create(
        'create table t_1 (id int primary key); create table t_copy (id int)',
      );
      const log = await tail(url, 't_*');
      await sql(
        'create table t_2 like t_1; insert into t_1 values (1); insert into t_2 values (2); insert into t_copy values (3)',
      );
      expect((await log.next()).events).toMatchObject([{ type: 't_1', namespace: [name] }, { type: 't_2' }]);
      expect(
        await reading(url)
          .table('t_*')
          .read(['id'], [['2'], ['3']], NOW),
      ).toEqual([{ id: 2, $schema: name, $table: 't_2' }]);
    });

    it('are not read before the commit can be seen, but a commit of a former log is not waited for', async () => {
      const { url, sql } = await create('create table t (id int primary key)');
      const log = await tail(url, 't');
      await log.next();
      const stream = await log.open();
      onTestFinished(stream.close);
      const table = reading(url).table('t');
      const [slow, usual] = isMariaDb
        ? [
            "rpl_semi_sync_master_wait_point = 'AFTER_SYNC', global rpl_semi_sync_master_timeout = 1000, global rpl_semi_sync_master_enabled = 1",
            'rpl_semi_sync_master_enabled = 0',
          ]
        : ['binlog_group_commit_sync_delay = 1000000', 'binlog_group_commit_sync_delay = 0'];
      await sql(`set global ${slow}`);
      const writing = sql(`insert into t values (1); set global ${usual}`);
      let changes = [];
      while (changes.length === 0) ({ changes } = await stream.read(AbortSignal.timeout(5_000)));
      const [era, file, offset, transaction] = changes[0].transaction;
      const commit = { transaction, position: { kind: 'mysql-relay', sequence: [era, file, offset] } };
      const early = await table.read(['id'], [['1']], { commits: [commit] }).catch((error) => error.message);
      expect(JSON.stringify(early)).toMatch(/cannot see this change's commit yet|"id":1/);
      await writing;
      const former = {
        transaction: `${transaction}000`,
        position: { kind: 'mysql-relay', sequence: [1, 999, 4] },
      };
      expect(await table.read(['id'], [['1']], { commits: [commit, former] })).toEqual([{ id: 1 }]);

      const foreign = { transaction: isMariaDb ? '5-99-1' : '00000000-0000-0000-0000-000000000001:1' };
      expect(await table.read(['id'], [['1']], { commits: [foreign] })).toHaveLength(1);
      await sql('set global read_only = 1');
      const onReplica = await table
        .read(['id'], [['1']], { commits: [foreign] })
        .catch((error) => error.message);
      await sql('set global read_only = 0');
      expect(onReplica).toContain('the replica is behind');
    });

    it('are selected with their links, by a pulled schema, and are found from the linked rows', async () => {
      const { url, sql } = await create(FILMS);
      reading(url);
      const schema = schemaOf(await connector.describeTables());
      expect(schema.film).toEqual({
        columns: {
          id: 'integer',
          title: 'text | null',
          rate: 'decimal',
          kind: ["it's", 'b', null],
          language: 'text | null',
          sequel: 'integer | null',
        },
        key: ['id'],
        references: [
          { columns: ['language'], table: 'language', to: ['code'], nullable: true },
          { columns: ['sequel'], table: 'film', to: ['id'], nullable: true, unique: true },
        ],
      });
      const from = reading(url, schema).select('film', {
        columns: ['rate'],
        with: {
          language: { columns: ['name'] },
          sequel: {
            table: 'film',
            columns: ['title'],
            with: { film_actor: { columns: [], with: { actor: { columns: ['name'] } } } },
          },
          actor: {
            through: 'film_actor',
            columns: ['name', 'born', 'height'],
            orderBy: { name: 'desc' },
            limit: 2,
          },
        },
      });
      const ann = { name: 'Ann', born: '1970-01-02T00:00:00.000000Z', height: 1.7 };
      expect(await from.scan(['id'], ALL, NOW)).toEqual([
        {
          id: 1,
          rate: '1.50',
          language: { name: 'English' },
          sequel: { title: 'Two', film_actor: [{ actor: { name: 'Ann' } }] },
          actor: [{ name: 'Bob', born: null, height: null }, ann],
        },
        { id: 2, rate: '2.00', language: null, sequel: null, actor: [ann] },
      ]);
      const films = transformer('film', { index, from, document: () => ({ title: '' }) });
      const find = (table, value) =>
        linksOf(films)
          .find((link) => link.table === table)
          .keys.find([value], ALL, NOW);
      expect(await find('actor', 'AAE=')).toEqual([['1'], ['2']]);
      expect(await find('language', 'en')).toEqual([['1']]);
      expect(await warningsAbout([films])).toEqual([]);
      await sql('alter table actor drop height');
      expect(await warningsAbout([films])).toEqual([expect.stringContaining('"height" is gone')]);
    });

    it('are found along a link between two collations as its join finds them, and plan warns of it', async () => {
      const { url, sql } = await create(`
        create table post (id int primary key, tag varchar(9) collate latin1_general_cs, index (tag));
        create table tag (name varchar(9) collate utf8mb4_general_ci primary key);
        insert into post values (1, 'A'), (2, 'b'); insert into tag values ('a'), ('限')`);
      reading(url);
      const from = reading(url, schemaOf(await connector.describeTables())).select('post', {
        columns: [],
        with: { tags: { table: 'tag', on: { tag: 'name' }, many: true } },
      });
      const posts = transformer('post', { index, from, document: () => ({ title: '' }) });
      expect(await from.scan(['id'], ALL, NOW)).toEqual([
        { id: 1, tags: [{ name: 'a' }] },
        { id: 2, tags: [] },
      ]);
      expect(await linksOf(posts)[0].keys.find(['a', '限'], ALL, NOW)).toEqual([['1']]);
      expect(await warningsAbout([posts])).toEqual([expect.stringMatching(/collations, so the index/)]);
      await sql('alter table post modify tag varchar(9) collate utf8mb4_unicode_ci');
      expect(await warningsAbout([posts])).toContainEqual(
        expect.stringMatching(/collations, .* cannot compare/),
      );
    });

    it('are checked by plan and dev, which name the settings and grants that the relay lacks', async () => {
      const { url, sql, name } = await create(`${FILMS}; create view films as select * from film`);
      await sql(`create user ${name} identified by 'secret'; grant select on ${name}.* to ${name}`);
      const db = reading(Object.assign(new URL(url), { username: name, password: 'secret' }).href);
      const films = transformer('film', {
        index,
        key: { id: column.id() },
        from: db.query('select id, name from film join language on code = language'),
        follows: { film_actor: 'flim', actor: db.keys('select nothing from film where id in (?)', 'id') },
        row: z.object({ title: z.string() }),
        document: (row) => row,
      });
      await sql("set global binlog_row_metadata = 'MINIMAL', global binlog_row_image = 'MINIMAL'");
      const warnings = await warningsAbout([films]);
      const reveals = [
        await films.from.revealsOldValue('film', 'id'),
        await films.from.revealsOldValue('film', 'title'),
      ];
      const refusal = await tail(url, 'film').catch((error) => error.message);
      await sql("set global binlog_row_metadata = 'FULL', global binlog_row_image = 'FULL'");
      expect(reveals).toEqual([true, false]);
      expect(refusal).toContain("SET GLOBAL binlog_row_metadata = 'FULL'");
      const parts = [
        'binlog_row_metadata',
        'binlog_row_image',
        'GRANT REPLICATION SLAVE',
        'ON DELETE CASCADE',
        'reads "language"',
        'no column "title"',
        'no column "flim"',
        "Unknown column 'nothing'",
      ];
      expect(warnings).toEqual(parts.map((part) => expect.stringContaining(part)));

      await sql(/GRANT .*/.exec(warnings[2])[0]);
      expect(await connector.trial.lacks(syncOf('film', 'films', 'Actor'))).toEqual([
        expect.stringContaining('is a view'),
        expect.stringContaining('no table "Actor"'),
      ]);
      const log = await tail(process.env.TAILRACE_DATABASE_URL, 'film');
      await sql("update film set title = 'New' where id = 1");
      expect((await log.next()).rows).toMatchObject([{ title: 'New' }]);
    });

    it('are refused with a wrong password, or an unverified certificate, without the password being told', async () => {
      const { url } = await create('create table t (id int primary key)');
      const scan = (at: string) =>
        reading(at)
          .table('t')
          .scan(['id'], ALL, NOW)
          .catch((error) => error.message);
      const wrong = await scan(Object.assign(new URL(url), { password: 'hunter2' }).href);
      expect(wrong).toContain("Check the database URL's user");
      expect(wrong).not.toContain('hunter2');
      expect(await scan(`${url}?ssl=true`)).toContain('unknown parameter');
      expect(await scan(`${url}?ssl-mode=VERIFY_CA`)).toMatch(/ssl-ca=FILE|secure connection/);
      expect(await scan(`${url}?ssl-mode=VERIFY_IDENTITY`)).toContain('against an IP address');
      expect(await scan(`${url}?ssl-mode=REQUIRED&ssl-key=none.pem`)).toContain('in ssl-key, cannot be read');
      if (isMariaDb) return;
      const cipher =
        "select variable_value as id from performance_schema.session_status where variable_name = 'Ssl_cipher'";
      expect(await reading(`${url}?ssl-mode=REQUIRED`).query(cipher).scan(['id'], ALL, NOW)).toEqual([
        { id: expect.stringMatching(/AES|CHACHA/) },
      ]);
    });

    it.skipIf(isMariaDb)('are read and relayed with a client certificate', async ({ skip }) => {
      const { url, sql, name } = await create('create table t (id int primary key)');
      const [{ folder }] = await sql('select @@datadir as folder');
      skip(!existsSync(`${folder}client-key.pem`), "The server's own certificates are in its container.");
      await sql(`create user ${name} require x509; grant select on ${name}.* to ${name};
        grant replication slave, replication client on *.* to ${name}`);
      const plain = `${Object.assign(new URL(url), { username: name, password: '' })}?ssl-mode=VERIFY_CA&ssl-ca=${folder}ca.pem`;
      const certified = `${plain}&ssl-cert=${folder}client-cert.pem&ssl-key=${folder}client-key.pem`;
      await expect(reading(plain).table('t').scan(['id'], ALL, NOW)).rejects.toThrow('Access denied');
      const log = await tail(certified, 't');
      await sql('insert into t values (1)');
      expect((await log.next()).rows).toEqual([{ id: 1 }]);
      expect(await reading(certified).table('t').scan(['id'], ALL, NOW)).toEqual([{ id: 1 }]);
    });
  });
}
