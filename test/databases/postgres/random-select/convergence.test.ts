import { isDeepStrictEqual } from 'node:util';
import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { postgres } from 'tailrace/postgres';
import { expect, it, onTestFinished, vi } from 'vitest';
import { joinId } from '../../../../lib/config/ids.ts';
import { linksOf } from '../../../../lib/config/links.ts';
import { connector } from '../../../../lib/databases/postgres/connector.ts';
import { pack } from '../../../../lib/databases/relay/pack.ts';
import { schemaOf } from '../../../../lib/databases/schema/description.ts';
import { backfill } from '../../../../lib/maintenance/backfill/backfill.ts';
import { harness } from '../../../support/harness.ts';
import { usePostgres } from '../../../support/postgres.ts';
import { seeded, shuffled } from '../../../support/random.ts';
import { streamOptions } from '../../pipeline.ts';
import { pick, randomStatement, randomTables } from './model.ts';
import { comparable, randomSelect } from './oracle.ts';

const FIRST_SEED = Number(process.env.SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.SEQUENCES ?? 6) }, (_, nth) => FIRST_SEED + nth);
const ROUNDS = 8;

const createDatabase = usePostgres();
const index = defineIndex('rows', { fields: { row: field.text({ index: false }) } });

/** What has been committed since the last call, one change in each message. */
async function newMessages(sync, slot: string) {
  const options = streamOptions(slot, { staysTaken: false });
  const stream = await connector.openStream(sync, options);
  const messages: string[] = [];
  while (!stream.isCaughtUp()) {
    const { changes, confirm } = await stream.read(options.signal);
    messages.push(...changes.flatMap((change) => pack(stream, [change]).map(({ body }) => body)));
    confirm();
  }
  await stream.close();
  return messages;
}

it.for(SEEDS)('a random select on random tables equals plain loops over them: seed %i', async (seed) => {
  const random = seeded(seed);
  const { tables, ddl } = randomTables(random);
  const { name: slot, url, sql } = await createDatabase(ddl);
  vi.stubEnv('TAILRACE_DATABASE_URL', url);
  const schema = schemaOf(await connector.describeTables());
  const nameOf = ({ namespace, bare }) =>
    Object.hasOwn(schema, `${namespace}.${bare}`) ? `${namespace}.${bare}` : bare;
  const db = postgres({ schema });
  onTestFinished(() => db.close().then(() => void vi.unstubAllEnvs()));

  const top = pick(
    random,
    tables.filter(({ key }) => key.length > 0),
  );
  const { options, build } = randomSelect(random, top, tables, nameOf, 3);
  const rowsOf = transformer(nameOf(top), {
    index,
    from: db.select(nameOf(top), options),
    document: (row) => ({ row: JSON.stringify(row) }),
  });
  const sync = defineSync({ transformers: [rowsOf] });
  // For every other seed only where it is needed, so that changes with nothing but a key are followed too.
  for (const { table: name, columns } of linksOf(rowsOf)) {
    const { key, parts } = tables.find((one) => nameOf(one) === name);
    if (seed % 2 === 0 || columns.some((column) => !key.includes(column)))
      for (const part of parts) await sql(`alter table ${part} replica identity full`);
  }

  for (const table of tables)
    for (let nth = 0; nth < 8; nth++) await randomStatement(random, sql, table, 'insert');
  const test = await harness(sync);
  await newMessages(sync, slot);
  await backfill({ sync, cluster: test.cluster }, sync.transformers, { pageSize: 3 });

  const story = [ddl, JSON.stringify(options)];
  let waiting: string[] = [];
  async function change() {
    for (let count = 1 + Math.floor(random() * 3); count > 0; count--)
      story.push(await randomStatement(random, sql, pick(random, tables)));
  }
  async function run(statement: string) {
    story.push(statement);
    await sql(statement);
  }
  async function deliver(share: number) {
    const fresh = await newMessages(sync, slot);
    waiting = shuffled([...waiting, ...fresh, ...fresh.filter(() => random() < 0.2)], seed + story.length);
    const due = waiting.splice(0, Math.ceil(share * waiting.length));
    while (due.length > 0) {
      const outcomes = await test.deliver(sync, due.splice(0, 1 + Math.floor(random() * 4)));
      expect(
        outcomes.filter(({ status }) => status === 'rejected' || status === 'retry'),
        story.join('\n'),
      ).toEqual([]);
    }
  }

  async function expected() {
    const rows = new Map();
    for (const table of tables) rows.set(table, await sql(`select * from ${table.sql}`));
    const idOf = (row) =>
      joinId(
        undefined,
        top.key.map((name) => String(row[name])),
      );
    return Object.fromEntries(rows.get(top).map((row) => [idOf(row), comparable(build(row, rows))]));
  }
  async function converges() {
    await deliver(1);
    const found = Object.entries(await test.documents('rows')).map(([id, { row }]) => [
      id,
      comparable(JSON.parse(row)),
    ]);
    const wanted = await expected();
    expect(Object.fromEntries(found), story.join('\n')).toEqual(wanted);
    return wanted;
  }

  // Each kind of column alone: one that may matter to nothing, one that may only sort, and those that join.
  let documents = await expected();
  const linked = tables.filter((table) => table !== top);
  for (const table of linked) {
    const move = async () => story.push(await randomStatement(random, sql, table, 'move'));
    const set = (values: string) => () => run(`update ${table.sql} set ${values}`);
    for (const step of [set('seen = rank'), set('rank = -rank'), move, move]) {
      await step();
      if (!isDeepStrictEqual(await expected(), documents)) documents = await converges();
    }
  }

  // A, B, A in one batch of the relay, where the documents have seen B.
  await deliver(1);
  const flip = linked.map((table) => `update ${table.sql} set flag = not flag, rank = -rank`).join('; ');
  await run(flip);
  await backfill({ sync, cluster: test.cluster }, sync.transformers, { restart: true });
  await run(flip);
  await converges();

  // Compared often, since a later reload of a document would hide a change that was missed.
  for (let round = 0; round < ROUNDS; round++) {
    await change();
    await deliver(0.4);
    await change();
    await converges();
  }
});
