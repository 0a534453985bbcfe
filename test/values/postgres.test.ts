import { column, defineIndex, defineSync, transformer } from 'tailrace';
import { postgres } from 'tailrace/postgres';
import { expect, it, onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { connector } from '../../lib/databases/postgres/connector.ts';
import { pack } from '../../lib/databases/relay/pack.ts';
import { schemaOf } from '../../lib/databases/schema/description.ts';
import { decodeMessage } from '../../lib/events/formats/decode.ts';
import { parseJson } from '../../lib/json/parse.ts';
import { streamOptions } from '../databases/pipeline.ts';
import { usePostgres } from '../support/postgres.ts';
import { documentOf, except, REFUSED, recorded, valuesIn } from './compare.ts';
import { POSTGIS_TYPES, POSTGRES_PRELUDE, POSTGRES_TYPES } from './postgres-types.ts';
import { postgresTable } from './tables.ts';

const createDatabase = usePostgres();
const NOW = { commits: [] };

const year = 'extract(year from #) + (extract(year from #) < 0)::int';
const day = `to_char(${year}, case when ${year} between 0 and 9999 then 'FM0000' else 'FMS000000' end) || to_char(#, '-MM-DD')`;
const moment = `case # when 'infinity' then '9999-12-31T23:59:59.999Z' when '-infinity' then '0001-01-01T00:00:00.000Z'
  else regexp_replace(${day} || to_char(#, '"T"HH24:MI:SS.US'), '000$', '') || 'Z' end`;
const each = (sql: string) => `array(select ${sql.replaceAll('#', 'item')} from unnest(#) as item)`;
const decimal = "case when abs(#::numeric) < 'Infinity' then trim_scale(#::numeric)::text end";

/** For each reader, SQL for what it should give. `#` is the column. */
const TRUTH = {
  text: "format('%s', #)",
  value: '#',
  real: '#::float8',
  integer: '#::text',
  decimal,
  boolean: '#::text::boolean',
  binary: "encode(#, 'base64')",
  bits: "lpad(#::text, 64, '0')::bit(64)::bigint::text",
  uuid: '#',
  date: `split_part(${moment}, 'T', 1)`,
  timestamp: moment,
  millis: moment,
  time: "case when pg_typeof(#) = 'time'::regtype then #::text else (#::timetz at time zone 'UTC')::time || 'Z' end",
  interval: 'trim_scale(extract(epoch from #) + extract(month from #) * 0.4375 * 86400)',
  point: "json_build_object('lat', #[1], 'lon', #[0])",
  json: '#',
  jsons: '#',
  decimals: each(decimal),
  dates: '#',
  timestamps: each(moment),
  binaries: each("encode(#, 'base64')"),
};

/** What Debezium 3.7.1 drops or spells in its own way, and what needs its schema. */
const DROPPED = ['jsonpath', 'tsquery', 'pg_lsn', 'multirange', 'composite'];
const struct = { 0: expect.any(Object) };
const DEBEZIUM = {
  ...Object.fromEntries(DROPPED.map((name) => [name, POSTGRES_TYPES[name][2].map(() => REFUSED)])),
  ...Object.fromEntries(['line', 'lseg', 'box', 'path', 'polygon', 'circle'].map((name) => [name, struct])),
  matrix: [[null, null]],
};
const BARE = {
  ...DEBEZIUM,
  double: { 2: '4.9E-324' },
  far_date: [REFUSED, REFUSED],
  far_timestamp: [REFUSED, REFUSED],
};
const FROM_THE_LOG = { name: [null] };
/** An object that an application encoded twice. Where JSON arrives parsed, it is taken for the object. */
const ENCODED_TWICE = { jsonb: { 4: { a: 1 } } };

async function everyPath() {
  const { create, insert } = postgresTable('types', POSTGRES_TYPES);
  const {
    name: slot,
    url,
    sql,
  } = await createDatabase(`${POSTGRES_PRELUDE} ${create};
    create table shelf (id integer primary key, type_id integer references types, up integer references shelf)`);
  vi.stubEnv('TAILRACE_DATABASE_URL', url);
  const db = postgres({ schema: schemaOf(await connector.describeTables()) });
  const index = defineIndex('rows', { fields: {}, dynamic: false });
  const transformers = [transformer('types', { index, key: 'id', row: z.object({}), document: () => ({}) })];
  const options = streamOptions(slot, { staysTaken: true });
  const stream = await connector.openStream(defineSync({ transformers }), options);
  onTestFinished(async () => {
    await Promise.all([stream.close(), db.close()]);
    vi.unstubAllEnvs();
  });

  await sql(`${insert}; insert into shelf select id, id, id from types`);
  const relayed = [];
  while (relayed.length < 6) {
    const { changes } = await stream.read(options.signal);
    relayed.push(...pack(stream, changes).flatMap(({ body }) => decodeMessage({ body }, []).events));
  }
  const scan = async (source) => (await source.scan(['id'], { limit: 10 }, NOW)).map((row) => ({ row }));
  const shelves = await scan(db.select('shelf', { with: { shelf: { with: { types: {} } } } }));
  const own = {
    relay: relayed,
    'db.table': await scan(db.table('types')),
    'db.query': await scan(db.query('select * from types')),
    'db.select': await scan(db.select('types')),
    'db.select at depth': shelves.map(({ row }) => ({ row: row.shelf.types })),
  };
  return { sql, own, shelves };
}

async function truthIn(sql) {
  const truth = {};
  for (const [name, [, reader, { length }]] of Object.entries(POSTGRES_TYPES)) {
    const value = TRUTH[reader].replaceAll('#', `"${name}"`);
    const rows = await sql(`select to_json(${value})::text as json from types order by id limit ${length}`);
    truth[name] = rows.map(({ json }) => parseJson(json ?? 'null'));
  }
  return truth;
}

it('every type arrives as the server has it, by every path', async () => {
  const { sql, own, shelves } = await everyPath();
  const truth = await truthIn(sql);
  const [schemas, bare] = ['postgres-debezium.ndjson.gz', 'postgres-debezium-bare.ndjson'];
  const paths = [
    ...Object.entries(own).map(([path, rows]) => [path, rows, ENCODED_TWICE]),
    [
      'wal2json',
      await recorded('postgres-wal2json.ndjson'),
      { ...ENCODED_TWICE, unbounded: [null, null, null] },
    ],
    ['Debezium, snapshot', await recorded(schemas, 'types', 'snapshot'), DEBEZIUM],
    ['Debezium, log', await recorded(schemas, 'types', 'log'), { ...DEBEZIUM, ...FROM_THE_LOG }],
    ['Debezium without schemas, snapshot', await recorded(bare, 'types', 'snapshot'), BARE],
    ['Debezium without schemas, log', await recorded(bare, 'types', 'log'), { ...BARE, ...FROM_THE_LOG }],
  ];
  // The first row has the same time in a column with a zone and in one without.
  const shanghai = column.timestamp({ unit: 'us', zone: 'Asia/Shanghai' });
  const times = z.object({ timestamptz: shanghai, timestamp: shanghai, timestamps: z.array(shanghai) });
  const inShanghai = {
    timestamptz: '2024-04-16T02:09:47.123456Z',
    timestamp: '2024-04-15T18:09:47.123456Z',
    timestamps: ['2024-04-15T18:09:47.123456Z', '2024-04-15T18:09:47.000Z'],
  };
  for (const [path, rows, faults] of paths) {
    expect.soft(valuesIn(POSTGRES_TYPES, rows), path).toEqual(except(truth, faults));
    expect.soft(documentOf(rows[0], times), `${path}, with a zone`).toEqual(inShanghai);
  }
  const copied = { row: { ...shelves[0].row, $table: 'shelf' } };
  expect(documentOf(copied, z.any(), ({ shelf }) => times.parse(shelf.types))).toEqual(inShanghai);
});

it.each(['postgres-wal2json.ndjson', 'postgres-debezium.ndjson.gz', 'postgres-debezium-bare.ndjson'])(
  "reads PostGIS's points in %s",
  async (file) => {
    const berlin = { lat: 52.52, lon: 13.405 };
    expect(valuesIn(POSTGIS_TYPES, await recorded(file, 'places'))).toEqual({
      geometry: [berlin, null],
      geography: [berlin],
      solid: [berlin, REFUSED, REFUSED],
    });
  },
);
