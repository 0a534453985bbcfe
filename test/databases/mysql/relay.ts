import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { compareRanks } from '../../../lib/store/position.ts';
import { tail } from './tail.ts';
import { connectTo, purgeLog } from './things.ts';

const TABLE = 'create table t (id int primary key, title longtext)';

function expectRising(events) {
  const ranks = events.map(({ position }) => ({ ...position, epoch: 0 }));
  expect(ranks.slice(1).filter((rank, at) => compareRanks(rank, ranks[at]) <= 0)).toEqual([]);
}

export function relayCases(create, isMariaDb: boolean) {
  async function following(schema = TABLE) {
    const database = await create(schema);
    const log = await tail(database.url, 't');
    const after = (statements: string) => database.sql(statements).then(() => log.next());
    return { ...database, log, after };
  }

  describe('the binary log', () => {
    it('is followed across ALTER and rotation, and gives a change the same position each time', async () => {
      const { url, sql, log, after } = await following(`${TABLE}; create table other (id int primary key)`);
      const namesake = await create(TABLE);
      await after('do 0');
      const start = log.where;
      await namesake.sql("insert into t values (9, 'of another database')");
      await sql(`begin; insert into other values (1); insert into t values (1, 'a'), (2, 'b'); savepoint s; update t set id = 3 where id = 1; commit;
        alter table t add n int first, rename column title to name; flush binary logs; insert into t values (5, 4, 'c'); delete from t where id = 2`);
      const { events, gaps } = await log.next();
      expect(events).toMatchObject([
        { row: { id: 1, title: 'a' }, inserted: true },
        { row: { id: 2 } },
        { row: { id: 3 }, old: { id: 1, title: 'a' } },
        { row: { n: 5, id: 4, name: 'c' } },
        { op: 'delete', row: { id: 2 } },
      ]);
      expect(gaps).toEqual(['t']);
      expectRising(events);
      expect((await log.locate()).how).toBe('resumed');
      expect((await log.next()).events).toEqual([]);

      const wider = Object.assign(await tail(url, 't', 'other'), { where: start });
      expect((await wider.next()).events.slice(1).map(({ position }) => position)).toEqual(
        events.map(({ position }) => position),
      );
    });

    it('has a repair owed for whatever changes rows without naming them', async () => {
      const { after, name } = await following(
        `${TABLE} partition by range (id) (partition low values less than (5), partition high values less than maxvalue)`,
      );
      expect(
        await after(
          "create table t2 (id int primary key, t text) comment 'drop table t'; truncate t2; alter table t2 rename column t to u; drop table t2; analyze table t",
        ),
      ).toMatchObject({ events: [], gaps: [] });
      expect(await after('alter table t truncate partition low')).toMatchObject({ gaps: ['t'] });
      const swapped =
        await after(`create table _t_gho (id int primary key, title text, extra int); insert into _t_gho values (1, 'copied', 0);
        rename /* gh-ost */ table t to _t_del, \`${name}\`.\`_t_gho\` to \`${name}\`.\`t\`; drop table _t_del; insert into t values (2, 'new', 1)`);
      expect(swapped).toMatchObject({
        gaps: ['t'],
        rows: [{ id: 2, extra: 1 }],
        warnings: expect.stringContaining('verify --repair'),
      });
      const written = await after(
        "set binlog_format = 'STATEMENT'; update t set title = 'x'; set binlog_format = 'ROW'",
      );
      expect(written).toMatchObject({
        gaps: ['t'],
        warnings: expect.stringContaining('binlog_format = ROW'),
      });
      const { events } = await after(
        '/* now */ TRUNCATE TABLE `t`; drop table if exists absent, t; create table t (id int primary key) select 8 as id',
      );
      expect(events).toMatchObject([{ emptied: true }, { emptied: true }, { row: { id: 8 } }]);
      expectRising(events);
    });

    it('has a repair owed for an ALTER that may change what a transformer reads, and for no other', async () => {
      const { after, name } = await following('create table t (id int primary key, price decimal(5,2))');
      const harmless = `alter table t add \`modify\` enum('a', 'drop') default 'a', add column (b int, c decimal(5,2)), add index title (price), comment 'x, modify y';
        alter table t alter price drop default, rename index title to other, add constraint title check (c > 0), default charset utf8mb4, force;
        alter table t drop index other, drop constraint title`;
      expect(await after(harmless)).toMatchObject({ gaps: [] });
      for (const statement of [
        "t add column (d decimal(5,2), title text default ('new'))",
        `\`${name}\`.t ${isMariaDb ? 'wait 5' : ''} modify price decimal(5,1)`,
        't add index (b), change title title varchar(9)',
        't convert to character set latin1',
        't drop title',
        "t add title varchar(9) default 'new'",
      ]) {
        expect(await after(`alter table ${statement}`), statement).toMatchObject({
          gaps: ['t'],
          warnings: expect.stringMatching(/A column .* Run `tailrace verify --repair`/),
        });
      }
    });

    it('marks what a minimal image or a message has no room for, and reads or reports what is compressed', async () => {
      const { after } = await following('create table t (id int primary key, title longtext, data json)');
      const { events } =
        await after(`insert into t values (1, repeat('x', 300000), '{"a": "long enough to be worth a patch"}');
        set binlog_row_image = 'MINIMAL'; update t set title = 'short'; set binlog_row_image = 'FULL'`);
      expect(events).toMatchObject([
        { row: { id: 1 }, gaps: { columns: ['title'] } },
        { row: { id: 1, title: 'short' }, gaps: { columns: ['data'] } },
      ]);
      if (isMariaDb) {
        const { rows } = await after(
          "set global log_bin_compress = 1; update t set title = repeat('y', 999); set global log_bin_compress = 0",
        );
        expect(rows).toMatchObject([{ title: 'y'.repeat(999) }]);
        return;
      }
      const partial = await after(
        "set binlog_row_value_options = 'PARTIAL_JSON'; update t set data = json_set(data, '$.a', 'b')",
      );
      expect(partial).toMatchObject({
        gaps: ['t'],
        warnings: expect.stringContaining('binlog_row_value_options'),
      });
      const compressed = await after(
        "set binlog_transaction_compression = 1; insert into t values (2, repeat('y', 999), null); set binlog_transaction_compression = 0; insert into t (id) values (3)",
      );
      expect(compressed).toMatchObject({
        gaps: ['t'],
        rows: [{ id: 3 }],
        warnings: expect.stringContaining('compressed'),
      });
    });

    it('gives the rows of an XA transaction only once it commits', async () => {
      const { url, after } = await following();
      const other = await connectTo(url);
      const prepare = (xid, id) =>
        `xa start '${xid}'; insert into t values (${id}, ''); xa end '${xid}'; xa prepare '${xid}'`;
      await other.sql(prepare('kept', 1));
      const before = await after(
        `${prepare('undone', 2)}; xa rollback 'undone'; xa start 'one'; insert into t values (3, ''); xa end 'one'; xa commit 'one' one phase`,
      );
      await other.sql("xa commit 'kept'").finally(other.close);
      expect(before.rows).toMatchObject([{ id: 3 }]);
      const { events, rows } = await after('do 0');
      expect(rows).toMatchObject([{ id: 3 }, { id: 1 }]);
      expectRising(events);
      expect((await after('do 0')).rows).toEqual([]);
    });

    it('is read in small batches, and a transaction is confirmed only whole', async () => {
      const { sql, log, after } = await following();
      await after('do 0');
      const start = log.where;
      await sql('insert into t values ?', [Array.from({ length: 3000 }, (_, id) => [id, 'x'.repeat(1000)])]);
      const stream = await log.open();
      await sleep(200);
      const { changes, confirm } = await stream.read(AbortSignal.timeout(5_000));
      confirm();
      expect(changes.length).toBeLessThan(600);
      expect(log.where).toEqual(start);
      expect((await log.next(stream)).events).toHaveLength(3000 - changes.length);
    });

    it('is found again by GTID on another server, unless that lacks or has purged transactions', async () => {
      const { sql, log, after } = await following();
      await after("insert into t values (1, 'sent')");
      await sql("insert into t values (2, 'not yet')");
      const elsewhere = { ...log.where, server: 'former' };
      const { how, where } = await log.locate(elsewhere);
      expect(how).toBe('renumbered');
      expect((await Object.assign(log, { where }).next()).rows).toMatchObject([{ id: 2 }]);
      expect(log.where.at).toBeDefined();
      expect((await log.locate({ ...elsewhere, gtids: `${elsewhere.gtids}000` })).how).toBe('lost');
      await purgeLog(sql);
      expect((await log.locate(elsewhere)).how).toBe('lost');
      expect((await log.locate()).how).toBe('lost');
    });

    it('is known to be lost after a reset, even once it has grown past the place', async () => {
      const { sql, log } = await following();
      const [{ version }] = await sql('select version() as version');
      const what = isMariaDb || version.startsWith('8.0.') ? 'master' : 'binary logs and gtids';
      // A reader that has just left may still hold the log.
      const reset = () => expect.poll(() => sql(`reset ${what}`)).toBeDefined();
      await reset();
      log.where = (await log.locate()).where;
      await sql("insert into t values (1, 'before')");
      await log.next();
      await sleep(Math.max(0, log.where.at.born + 1_050 - Date.now()));
      await reset();
      await sql("insert into t values (2, 'after'); insert into t values (3, repeat('x', 999))");
      expect((await log.locate()).how).toBe('lost');
    });
  });
}
