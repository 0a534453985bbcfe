import mysql from 'mysql2/promise';
import { column } from 'tailrace';
import { beforeAll, expect, it } from 'vitest';
import * as z from 'zod';
import { parseJson } from '../../lib/json/parse.ts';
import { canStartMysql, startMysql } from '../../lib/tooling/local/mysql.ts';
import { documentOf, except, REFUSED, recorded, valuesIn } from './compare.ts';
import { MYSQL_TYPES } from './mysql-types.ts';
import { LENIENT, mysqlTable } from './tables.ts';

const unlessZero = (sql: string) => `if(month(#) = 0 or dayofmonth(#) = 0, null, ${sql})`;
const moment = unlessZero("concat(regexp_replace(date_format(#, '%Y-%m-%dT%H:%i:%s.%f'), '000$', ''), 'Z')");
const withoutZeros = (sql: string) =>
  `regexp_replace(cast(${sql} as char), '([.][0-9]*[1-9])0+$|[.]0+$', '$1')`;
const base64 = (sql: string) => `replace(to_base64(${sql}), '\n', '')`;

/** For each reader, SQL for what it should give. `#` is the column. */
const TRUTH = {
  text: 'cast(# as char)',
  integer: 'cast(# + 0 as char)',
  bits: 'cast(# + 0 as char)',
  decimal: withoutZeros('#'),
  real: 'cast(# as double)',
  number: '#',
  boolean: "cast(if(# + 0, 'true', 'false') as json)",
  date: unlessZero('cast(# as char)'),
  timestamp: moment,
  millis: moment,
  time: withoutZeros('#'),
  binary: base64('#'),
  uuid: 'if(length(#) = 16, bin_to_uuid(#), lower(convert(# using utf8mb4)))',
  set: `cast(if(# = '', '[]', concat('["', replace(#, ',', '","'), '"]')) as json)`,
  json: '#',
  point: "json_object('lat', st_y(st_srid(#, 0)), 'lon', st_x(st_srid(#, 0)))",
  shape: `json_object('wkb', ${base64('st_asbinary(#)')}, 'stored', ${base64('#')}, 'wkt', st_astext(#))`,
};

const SHAPES = Object.keys(MYSQL_TYPES).filter((name) => MYSQL_TYPES[name][1] === 'shape');
const truth = {};

beforeAll(async () => {
  if (!canStartMysql()) return;
  const server = await startMysql();
  try {
    const connection = await mysql.createConnection({ uri: server.url, allowPublicKeyRetrieval: true });
    const { create, insert } = mysqlTable('types', MYSQL_TYPES);
    for (const statement of [LENIENT, create, insert]) await connection.query(statement);
    for (const [name, [, reader, { length }]] of Object.entries(MYSQL_TYPES)) {
      const value = TRUTH[reader].replaceAll('#', `\`${name}\``);
      const [rows] = await connection.query(
        `select cast(json_array(${value}) as char) as json from types order by id limit ${length}`,
      );
      truth[name] = rows.map(({ json }) => parseJson(json)[0]);
    }
    await connection.end();
  } finally {
    await server.stop();
  }
}, 300_000);

/** No reader takes a geometry other than a point, so each keeps its source's spelling. */
const asStruct = ({ wkb }) => expect.objectContaining({ wkb });
const asBytes = ({ stored }) => Buffer.from(stored, 'base64').toString('latin1');
const asText = ({ wkt }) => expect.toSatisfy((text) => text.replaceAll(/ (?=\()|(?<=,) /g, '') === wkt);

/** What the sources themselves get wrong or leave out. */
const CUT_BINARY = { binary: { 1: 'AQ==', 2: '' } };
const NO_SCALE = { big_u: [expect.any(String), expect.any(String), 'AQ=='] };
const CANAL = { ...CUT_BINARY, latin: ['\ufffd', '\ufffd'] };
const MAXWELL = {
  ...CUT_BINARY,
  year: { 2: '1900' },
  early: ['1582-10-20'],
  time: { 1: '22:59:59', 2: '17:04:05', 4: '16:04:03' },
  time6: { 2: '16:04:19.777215', 3: '04:00:00' },
  status: { 3: null },
  awkward: ["it''s"],
  json_text: [REFUSED, 123],
};

it.runIf(canStartMysql()).each([
  ['mysql-debezium.ndjson.gz', 'snapshot', asStruct, { year: { 2: '2000' } }],
  ['mysql-debezium.ndjson.gz', 'log', asStruct, { year: { 2: '1900' } }],
  ['mysql-debezium-bare.ndjson', 'snapshot', asStruct, { ...NO_SCALE, year: { 2: '2000' } }],
  ['mysql-debezium-bare.ndjson', 'log', asStruct, { ...NO_SCALE, year: { 2: '1900' } }],
  ['mysql-canal.ndjson', undefined, asBytes, CANAL],
  ['mysql-maxwell.ndjson', undefined, asText, MAXWELL],
])('every type arrives as the server has it, in %s %s', async (file, part, spell, faults) => {
  const rows = await recorded(file, 'types', part);
  const shapes = Object.fromEntries(SHAPES.map((name) => [name, truth[name].map(spell)]));
  expect(valuesIn(MYSQL_TYPES, rows)).toEqual(except(truth, { ...shapes, ...faults }));

  const datetime = column.timestamp({ unit: 'ms', zone: 'Asia/Shanghai' });
  expect(documentOf(rows[0], z.object({ datetime }))).toEqual({ datetime: '2024-04-15T18:09:47.000Z' });
});
