import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { slicesOf } from '../../../lib/slices.ts';
import { LENIENT } from '../../values/tables.ts';
import { reading } from './reading.ts';
import { tail } from './tail.ts';

const NOW = { commits: [] };
const PLACES = [0, 1, 2, 3, 4, 5, 6];

const upTo = (count: number) => Array.from({ length: count }, (_, at) => at);
const fraction = fc.nat(999_999).map((micros) => `.${String(micros).padStart(6, '0')}`);
const momentIn = (min: string, max: string) =>
  fc
    .tuple(fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true }), fraction)
    .map(([date, rest]) => date.toISOString().slice(0, 19) + rest);
const time = fc
  .tuple(fc.constantFrom('', '-'), fc.nat(837), fc.nat(59), fc.nat(59), fraction)
  .map(([sign, hours, minutes, seconds, rest]) => `${sign}${hours}:${minutes}:${seconds}${rest}`);
const zeroOr = (moment) => fc.oneof(fc.constant('0000-00-00'), moment, moment);
const decimal = (whole: number, scale: number) =>
  fc.stringMatching(new RegExp(`^-?0\\d{0,${whole}}\\.\\d{0,${scale}}0$`));
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii' }));
const bytes = fc.uint8Array({ maxLength: 8 }).map((array) => Buffer.from(array));

/** Each type, and what to put in it. */
const TIMES = PLACES.flatMap((places) => [
  [`time(${places})`, time],
  [`datetime(${places})`, zeroOr(momentIn('0100-01-01', '9999-12-30'))],
  [`timestamp(${places}) null`, zeroOr(momentIn('1970-01-02', '2038-01-18'))],
]);
const OTHERS = [
  ['date', momentIn('0100-01-01', '9999-12-30').map((moment) => moment.slice(0, 10))],
  ['mediumint', fc.integer({ min: -(2 ** 23), max: 2 ** 23 - 1 })],
  ['bigint', fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String)],
  ['bigint unsigned', fc.nat(64).map((bits) => String(2n ** BigInt(bits) - 1n))],
  ['double', fc.double({ noNaN: true, min: 1e-300, max: 1e300 })],
  ['decimal(10, 2)', decimal(8, 2)],
  ['decimal(40, 19)', decimal(21, 19)],
  ['char(100)', text],
  ['varchar(20)', text],
  ['mediumtext', text],
  ['binary(8)', bytes],
  ['varbinary(300)', bytes],
  [`enum(${upTo(300).map((at) => `'v${at}'`)})`, fc.nat(299).map((at) => `v${at}`)],
  ['json', fc.json({ stringUnit: 'binary' })],
];
/** Long enough to be deflated, or not. The two widths differ in the bytes of their length. */
const COMPRESSED = [
  'varchar(254) compressed character set latin1',
  'varchar(255) compressed character set latin1',
  'varbinary(999) compressed',
  'text compressed',
  'longblob compressed',
].map((type) => [type, fc.nat(250).map((length) => 'é'.repeat(length))]);

const UNKNOWN_SETS = ['dec8', 'geostd8', 'hp8', 'keybcs2', 'swe7'];
const INEXACT_SETS = ['armscii8', 'big5', 'cp932', 'eucjpms', 'gb18030', 'macroman', 'tis620', 'ujis'];

/** Fills, changes and empties a table, and compares each image in the log with what a query read. */
async function expectImagesToMatch({ url, sql }, columns, options = '') {
  const names = columns.map((_, at) => `c${at}`);
  await sql(
    `create table t (id int primary key, ${columns.map(([type], at) => `${names[at]} ${type}`)}) ${options}`,
  );
  const [log, table] = [await tail(url, 't'), reading(url).table('t')];
  const scan = () => table.scan(['id'], { limit: 100 }, NOW);
  const row = fc.tuple(...columns.map(([, values]) => fc.option(values)));
  const rows = (seed: number) => fc.sample(row, { seed, numRuns: 40 }).map((values, id) => [id, ...values]);
  await sql(`${LENIENT}; set time_zone = '+00:00'; insert into t values ?`, [rows(1)]);
  const before = await scan();
  const some = names.filter((_, at) => at % 3 > 0).map((name) => `${name} = values(${name})`);
  await sql(`insert into t values ? on duplicate key update ${some}`, [rows(2)]);
  const after = await scan();
  await sql('delete from t');

  const { events } = await log.next();
  const byId = (images) => images.toSorted((a, b) => a.id - b.id);
  const [inserts, updates, deletes] = upTo(3).map((nth) => events.slice(40 * nth, 40 * nth + 40));
  expect(events).toHaveLength(120);
  expect(byId(inserts.map(({ row }) => row))).toEqual(before);
  expect(byId(updates.map(({ old }) => old))).toEqual(before);
  expect(byId(updates.map(({ row }) => row))).toEqual(after);
  expect(byId(deletes.map(({ row }) => row))).toEqual(after);
}

export function loggedValueCases(create, isMariaDb: boolean) {
  describe('logged values', () => {
    it('are as a query reads them, in the old image and the new', async () => {
      await expectImagesToMatch(await create(), [...TIMES, ...OTHERS], 'partition by hash (id) partitions 3');
    });

    it('are read from a table of 300 columns', async () => {
      await expectImagesToMatch(
        await create(),
        upTo(300).map(() => ['smallint', fc.nat(999)]),
      );
    });

    it.runIf(isMariaDb)("are read from MariaDB's old times, compressed columns and addresses", async () => {
      const database = await create('set global mysql56_temporal_format = 0, global log_bin_compress = 1');
      const others = [
        ['inet4', fc.ipV4()],
        ['uuid', fc.uuid({ version: 4 })],
      ];
      try {
        await expectImagesToMatch(database, [...TIMES, ...COMPRESSED, ...others]);
        expect(JSON.stringify(await database.sql('show create table t'))).toContain('mariadb-5.3');
      } finally {
        await database.sql('set global mysql56_temporal_format = 1, global log_bin_compress = 0');
      }
    });

    it('are read from a row that takes several packets, and from rows of nothing but nulls', async () => {
      const { url, sql } = await create('create table t (id int, big longtext, more longtext, last int)');
      const log = await tail(url, 't');
      await sql(
        `insert into t values (1, repeat('x', 9e6), repeat('y', 9e6), 2); insert into t values (), ()`,
      );
      const nulls = { id: null, big: null, more: null, last: null };
      expect((await log.next()).rows).toEqual([{ id: 1, last: 2 }, nulls, nulls]);
    });

    it('are the same text in every character set, but for those that the manual lists', async () => {
      const { url, sql } = await create();
      const sets = (await sql('show character set'))
        .map(({ Charset }) => Charset)
        .filter((name) => !UNKNOWN_SETS.includes(name));
      const columns = sets.map((name) => `\`${name}\` text character set ${name}`);
      await sql(`create table t (id int primary key, ${columns})`);
      const log = await tail(url, 't');
      const plane = upTo(0xfffe).filter((code) => code < 0xd800 || code > 0xdfff);
      const pieces = [...slicesOf(plane, 1_000)].map((codes) => String.fromCodePoint(...codes, 0x1f600));
      await sql(`${LENIENT}; insert into t values ?`, [
        pieces.map((piece, id) => [id, ...sets.map(() => piece)]),
      ]);
      const read = await reading(url).table('t').scan(['id'], { limit: 100 }, NOW);
      const { rows } = await log.next();
      const inexact = sets.filter((name) => read.some((row, at) => row[name] !== rows[at][name]));
      expect(inexact.sort()).toEqual(INEXACT_SETS.filter((name) => sets.includes(name)));
    });

    it('that cannot be read have a repair owed, and hold up no others', async () => {
      const { url, sql } = await create(`create table t (id int primary key, name text character set swe7);
        create table u (id int default 1 primary key)`);
      const log = await tail(url, 't', 'u');
      await sql(`insert into t values (1, 'a'); insert into t values (2, null);
        set binlog_row_image = minimal; insert into u values ()`);
      expect(await log.next()).toMatchObject({
        rows: [{ id: 2, name: null }],
        gaps: ['t', 'u'],
        warnings: expect.stringMatching(/"name" is in swe7.*\n.*binlog_row_image = FULL/),
      });
    });

    it('have the labels that a query gives', async () => {
      const own = isMariaDb ? 'collate utf16_uca1400_ai_ci' : 'character set utf16';
      const { url, sql } =
        await create(`create table t (id int primary key, one enum('〜') character set sjis,
        two set('', 'ⁿ') character set cp866, three enum('é') ${own}, four enum('a') character set binary)`);
      const log = await tail(url, 't');
      await sql('insert into t values (1, 1, 3, 1, 1)');
      const { rows } = await log.next();
      expect(rows).toEqual([{ id: 1, one: '〜', two: 'ⁿ', three: 'é', four: 'a' }]);
      expect(await reading(url).table('t').scan(['id'], { limit: 1 }, NOW)).toEqual(rows);
    });

    it('are read whatever binlog_checksum was, and is', async () => {
      const { url, sql } = await create('create table t (id tinyint primary key)');
      const log = await tail(url, 't');
      const [off, on] = ['none', 'crc32'].map((kind) => `set global binlog_checksum = ${kind}`);
      try {
        await sql(`insert into t values (1); ${off}; insert into t values (2), (3)`);
        expect(await log.next()).toMatchObject({ rows: [{ id: 1 }, { id: 2 }, { id: 3 }], gaps: [] });
      } finally {
        await sql(`insert into t values (4), (5); ${on}; insert into t values (6)`);
      }
      expect(await log.next()).toMatchObject({ rows: [{ id: 4 }, { id: 5 }, { id: 6 }], gaps: [] });
    });

    it.runIf(isMariaDb)(
      "are the same text under MariaDB's own collations, and after a conversion",
      async () => {
        const { url, sql } = await create(`create table u (id int primary key, one varchar(9));
        create table t (id int primary key, one varchar(9) collate latin1_swedish_nopad_ci, two text collate utf16_uca1400_ai_ci)`);
        const log = await tail(url, 't', 'u');
        await sql(`insert into t values (1, 'é', 'é'); insert into u values (2, 'é');
        alter table u convert to character set latin1`);
        expect((await log.next()).rows).toEqual([
          { id: 1, one: 'é', two: 'é' },
          { id: 2, one: 'é' },
        ]);
      },
    );

    it.runIf(isMariaDb)(
      'in an old time do not stop the relay once their table is altered or dropped',
      async () => {
        const { url, sql } = await create(`set global mysql56_temporal_format = 0;
        create table t (id int primary key, at datetime, n int); create table u (id int primary key, at time(3));
        set global mysql56_temporal_format = 1; create table v (id int primary key)`);
        const log = await tail(url, 't', 'u', 'v');
        await sql(`insert into t values (1, now(), 1); insert into u values (1, '1:2:3');
        alter table t modify at datetime(3), drop n; drop table u; insert into v values (7)`);
        const { rows, gaps } = await log.next();
        expect(rows.at(-1)).toEqual({ id: 7 });
        expect(gaps).toContain('t');
      },
    );
  });
}
