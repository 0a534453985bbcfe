import { expect, it } from 'vitest';
import * as z from 'zod';
import { column } from '../../lib/config/column.ts';

const BERLIN = { lat: 52.52, lon: 13.405 };
const schemas = {
  id: column.id(),
  decimal: column.decimal(),
  boolean: column.boolean(),
  date: column.date(),
  timestamp: column.timestamp(),
  seconds: column.timestamp({ unit: 's' }),
  microseconds: column.timestamp({ unit: 'us' }),
  nanoseconds: column.timestamp({ unit: 'ns' }),
  uuid: column.uuid(),
  time: column.time(),
  interval: column.interval(),
  point: column.point(),
  berlin: column.timestamp({ zone: 'Europe/Berlin' }),
  newYork: column.timestamp({ zone: 'America/New_York', unit: 'ms' }),
  json: column.json(z.object({ n: column.id() })),
};

it.each([
  ['id', 17, '17'],
  ['id', 9007199254740993n, '9007199254740993'],
  ['id', '007-a', '007-a'],
  ['decimal', '12.50', '12.50'],
  ['decimal', 1e-7, '0.0000001'],
  ['decimal', 1e21, '1000000000000000000000'],
  ['decimal', '-.5', '-0.5'],
  ['boolean', 0, false],
  ['boolean', '1', true],
  ['boolean', 'f', false],
  ['date', 19723, '2024-01-01'],
  ['date', -1, '1969-12-31'],
  ['date', '2024-02-29', '2024-02-29'],
  ['date', '2024-01-01T23:30:00-05:00', '2024-01-01'],
  ['date', 'infinity', '9999-12-31'],
  ['date', -2147472691, '0001-01-01'],
  ['timestamp', '2024-01-01 12:00:00', '2024-01-01T12:00:00.000Z'],
  ['timestamp', '2024-01-01T12:00:00.000000Z', '2024-01-01T12:00:00.000Z'],
  ['timestamp', '2024-01-01 00:00:00.1234+05:30', '2023-12-31T18:30:00.123400Z'],
  ['timestamp', new Date(0), '1970-01-01T00:00:00.000Z'],
  ['timestamp', '-infinity', '0001-01-01T00:00:00.000Z'],
  ['seconds', '1704067200', '2024-01-01T00:00:00.000Z'],
  ['microseconds', -1, '1969-12-31T23:59:59.999999Z'],
  ['microseconds', 9223372036825200000n, '9999-12-31T23:59:59.999Z'],
  ['nanoseconds', 1704067200000000001n, '2024-01-01T00:00:00.000000001Z'],
  ['json', '{"n":9007199254740993}', { n: '9007199254740993' }],
  ['json', { n: 1 }, { n: '1' }],
  ['id', { scale: 0, value: 'AQ==' }, '1'],
  ['decimal', { scale: 2, value: '/w==' }, '-0.01'],
  ['uuid', 'A0EEBC999C0B4EF8BB6D6BB9BD380A11', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
  ['uuid', new Uint8Array(16).fill(255), 'ffffffff-ffff-ffff-ffff-ffffffffffff'],
  ['point', { type: 'Point', coordinates: [13.405, 52.52, 34] }, BERLIN],
  ['point', '{"type":"Point","coordinates":[13.405,52.52]}', BERLIN],
  ['point', 'SRID=4326;POINT Z (13.405 52.52 34)', BERLIN],
  ['point', { x: 13.405, y: 52.52 }, BERLIN],
  ['point', BERLIN, BERLIN],
  ['point', '0000000001402ACF5C28F5C28F404A428F5C28F5C3', BERLIN],
  ['point', '5hAAAAEBAAAAj8L1KFzPKkDD9Shcj0JKQA==', BERLIN],
  ['berlin', '2024-01-01 12:00:00.000001', '2024-01-01T11:00:00.000001Z'],
  ['berlin', '2024-07-01', '2024-06-30T22:00:00.000Z'],
  ['berlin', '2024-07-01 12:00:00Z', '2024-07-01T12:00:00.000Z'],
  ['berlin', '2024-07-01 12:00:00-01', '2024-07-01T13:00:00.000Z'],
  ['berlin', '2024-03-31 02:30:00', '2024-03-31T01:30:00.000Z'],
  ['berlin', '2024-03-31 03:00:00', '2024-03-31T01:00:00.000Z'],
  ['berlin', '2024-10-27 02:30:00', '2024-10-27T00:30:00.000Z'],
  ['berlin', '2024-10-27 03:00:00', '2024-10-27T02:00:00.000Z'],
  ['berlin', '1880-01-01 00:53:28', '1880-01-01T00:00:00.000Z'],
  ['berlin', 'infinity', '9999-12-31T23:59:59.999Z'],
  ['newYork', 1704067200000, '2024-01-01T05:00:00.000Z'],
  ['newYork', '2024-03-10 02:30:00', '2024-03-10T07:30:00.000Z'],
  ['newYork', '2024-11-03 01:30:00', '2024-11-03T05:30:00.000Z'],
  ['newYork', '9999-12-31 23:59:59', '9999-12-31T23:59:59.000Z'],
])('%s reads %o as %o', (name, value, expected) => {
  expect(schemas[name].parse(value)).toEqual(expected);
});

it.each([
  ['id', '', 'not empty'],
  ['id', null, 'received null'],
  ['decimal', 'C+o=', 'a finite number'],
  ['decimal', 'NaN', 'a finite number'],
  ['decimal', '1e999999999', 'limit of 10000 digits'],
  ['boolean', 2, 'a boolean'],
  ['date', '2023-02-29', 'a date'],
  ['date', 1704067200, 'a date'],
  ['timestamp', 1704067200000, 'once its unit is given'],
  ['timestamp', '0000-00-00 00:00:00', "MySQL's zero date"],
  ['date', '2024-00-00', "MySQL's zero date"],
  ['uuid', 'not a uuid', 'a UUID'],
  ['uuid', '1234', 'a UUID'],
  ['uuid', 'AAAAAAAAAAAAAAAAAAAAAAA=', 'a UUID'],
  ['uuid', 'AQA=', 'a UUID'],
  ['time', 3723500, 'column.time({ unit'],
  ['interval', 'soon', 'an interval'],
  ['point', 'POINT(52.52 113.405)', 'not in degrees'],
  ['point', 'SRID=3857;POINT(10 20)', 'not in degrees'],
  ['point', { type: 'LineString', coordinates: [] }, 'not a point'],
  ['point', 'POINT EMPTY', 'an empty point'],
  ['point', '0101000020E6100000', 'Expected a point'],
  ['point', 'Berlin', 'Expected a point'],
  ['seconds', 1704067200000, 'a whole number of s'],
  ['json', '{"n":', 'not valid JSON'],
])('%s refuses %o', (name, value, message) => {
  expect(schemas[name].safeParse(value).error?.issues[0].message).toContain(message);
});

it('needs its column unless it is optional', () => {
  expect(z.object({ a: column.id() }).safeParse({}).success).toBe(false);
  expect(z.object({ a: column.id().optional(), b: column.date().nullable() }).parse({ b: null })).toEqual({
    b: null,
  });
});

it.each([
  ['nullable', column.timestamp().nullable()],
  ['nullish', column.date().nullish()],
  ['optional, then nullable', column.timestamp({ unit: 'ms', zone: 'Asia/Shanghai' }).optional().nullable()],
])('reads a zero date as null if it is %s', (_, schema) => {
  expect(schema.parse('0000-00-00 00:00:00')).toBeNull();
  expect(schema.safeParse('soon').success).toBe(false);
});

it('refuses an unknown zone when the configuration loads', () => {
  expect(() => column.timestamp({ zone: 'Europe/Atlantis' })).toThrow('has no zone "Europe/Atlantis"');
});

it('refuses an unknown unit when the configuration loads', () => {
  expect(() => column.timestamp({ unit: 'micros' })).toThrow('Use one of s, ms, us, ns.');
});
