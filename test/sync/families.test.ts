import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { matcherOf } from '../../lib/config/family.ts';
import { ledgerAlias } from '../../lib/store/names.ts';
import { explainMessage } from '../../lib/sync/explain.ts';
import { del, harness, put, statuses } from '../support/harness.ts';

const index = defineIndex('orders', { fields: { from: field.keyword(), total: field.long() } });
const syncOf = (type, options = {}) =>
  defineSync({
    transformers: [
      transformer(type, {
        index,
        key: 'id',
        row: z.object({ total: z.number(), $schema: z.string().nullable(), $table: z.string() }),
        document: ({ total, $schema, $table }) => ({ total, from: `${$schema}.${$table}` }),
        ...options,
      }),
    ],
  });

it.each([
  ['orders_*', 'orders_63', ['shop'], 0],
  ['orders_*', 'orders_', [], 0],
  ['orders_*', 'orders', [], undefined],
  ['orders_*', 'old_orders_1', [], undefined],
  ['orders_*', 'lines', ['orders_db'], undefined],
  ['*.notes', 'notes', ['app', 'tenant_1'], 1],
  ['*.notes', 'notes', [], undefined],
  ['*.notes', 'footnotes', ['a'], undefined],
  ['app.t_*.n*s', 'notes', ['app', 't_1'], 2],
  ['app.t_*.n*s', 'notes', ['other', 't_1'], undefined],
  ['prod.orders-*', 'prod.orders-eu', [], 0],
  ['a(+)[$_*', 'a(+)[$_1', [], 0],
])('the pattern %s, for %s in %j, names %s qualifiers', (pattern, table, namespace, qualifiers) => {
  expect(matcherOf(pattern)(table, namespace)).toBe(qualifiers);
});

describe('a family', () => {
  it('takes 64 tables into one index, under their own ids', async () => {
    const sync = syncOf('orders_*');
    const { deliver, documents } = await harness(sync);
    const events = Array.from({ length: 64 }, (_, n) => put(`shop.orders_${n}`, n, { id: n, total: n }));
    const outcomes = await deliver(sync, [
      ...events,
      del('shop.orders_1', 70, { id: 1 }),
      put('shop.orders', 71, { id: 99 }),
    ]);
    expect(statuses(outcomes).slice(-2)).toEqual(['applied', 'ignored']);
    const found = await documents('orders');
    expect(Object.keys(found)).toHaveLength(63);
    expect(found[63]).toEqual({ total: 63, from: 'shop.orders_63' });
  });

  it('stands for one schema unless its pattern says otherwise', async () => {
    const sync = syncOf('orders_*');
    const { deliver } = await harness(sync);
    const events = [
      put('shop.orders_1', 1, { id: 1, total: 1 }),
      put('archive.orders_2', 2, { id: 2, total: 2 }),
    ];
    expect(await deliver(sync, events)).toMatchObject([
      { status: 'applied' },
      { status: 'rejected', reason: expect.stringContaining('Put "*." before the pattern') },
    ]);
    expect(statuses(await deliver(syncOf('*.orders_*'), events.slice(1)))).toEqual(['applied']);
  });

  it('keeps equal keys apart by $schema, in deletes and changed keys too', async () => {
    const sync = syncOf('*.orders', { key: ['$schema', 'id'] });
    const { deliver, documents } = await harness(sync);
    await deliver(sync, [
      ...['a', 'b', 'c:d'].map((schema) => put(`app.${schema}.orders`, 1, { id: 1, total: 1 })),
      del('app.a.orders', 2, { id: 1 }),
      { ...put('app.b.orders', 3, { id: 2, total: 2 }), old: { id: 1 } },
    ]);
    expect(Object.keys(await documents('orders'))).toEqual(['b:2', 'c%3Ad:1']);
  });

  it('loses only the earlier changes of the table that was truncated', async () => {
    const sync = syncOf('orders_*');
    const { deliver, documents } = await harness(sync);
    const source = (table, pos) => ({ connector: 'mysql', db: 'shop', table, file: 'log.1', pos, row: 0 });
    await deliver(sync, [{ op: 't', source: source('orders_1', 9) }]);
    await deliver(
      sync,
      [1, 2].map((id) => ({ op: 'c', after: { id, total: id }, source: source(`orders_${id}`, id) })),
    );
    expect(Object.keys(await documents('orders'))).toEqual(['2']);
  });

  it('needs a key of its own', () => {
    expect(() => syncOf('orders_*', { key: '$table' })).toThrow('tells the rows of one table apart');
  });
});

describe('owns', () => {
  const profiles = defineIndex('profiles', { fields: { name: field.keyword() } });
  const key = ['PK', 'SK'];
  const sync = defineSync({
    transformers: [
      transformer('app', {
        index: profiles,
        key,
        owns: ({ SK }) => SK === 'PROFILE',
        row: z.object({ name: z.string() }),
        document: (row) => row,
      }),
      transformer('app', {
        index,
        key,
        owns: ({ SK }) => SK.startsWith('ORDER#'),
        row: z.object({ total: z.number() }),
        document: (row) => row,
      }),
    ],
  });
  let sequence = 0;
  function record(eventName, PK, SK, attributes?) {
    const Keys = { PK: { S: PK }, SK: { S: SK } };
    const NewImage = attributes && { ...Keys, ...attributes };
    return { eventName, tableName: 'app', dynamodb: { Keys, NewImage, SequenceNumber: String(++sequence) } };
  }

  it('tells the kinds of one DynamoDB table apart, and leaves no trace of the other kind', async () => {
    const { deliver, documents, engine, prefix } = await harness(sync);
    const outcomes = await deliver(sync, [
      record('INSERT', 'U1', 'PROFILE', { name: { S: 'one' } }),
      record('INSERT', 'U2', 'PROFILE', { name: { S: 'two' } }),
      record('INSERT', 'U1', 'ORDER#1', { total: { N: '5' } }),
      record('INSERT', 'U1', 'ORDER#2', { total: { N: '6' } }),
      record('MODIFY', 'U1', 'ORDER#2', { total: { N: '7' } }),
      record('REMOVE', 'U1', 'ORDER#1'),
      record('REMOVE', 'U2', 'PROFILE'),
      record('INSERT', 'U1', 'SESSION#1', {}),
    ]);
    expect(statuses(outcomes)).not.toContain('rejected');
    expect(outcomes[7]).toEqual({ status: 'ignored', reason: 'no transformer of "app" owns the row' });
    expect(await documents('profiles')).toEqual({ 'U1:PROFILE': { name: 'one' } });
    expect(await documents('orders')).toEqual({ 'U1:ORDER#2': { total: 7 } });
    const ledger = ledgerAlias(prefix, 'profiles');
    await engine.request('POST', `/${ledger}/_refresh`);
    expect(await engine.request('GET', `/${ledger}/_count`)).toMatchObject({ count: 2 });
  });

  const explain = (config, event) => explainMessage(config, { id: 'm', body: JSON.stringify(event) });

  it('hands a row over when its key changes', () => {
    const event = { ...put('app', 1, { PK: 'U1', SK: 'ORDER#1', total: 1 }), old: { SK: 'PROFILE' } };
    expect(explain(sync, event)).toMatchObject([
      { action: 'delete', index: 'profiles', id: 'U1:PROFILE' },
      { action: 'upsert', index: 'orders', id: 'U1:ORDER#1' },
    ]);
  });

  it('can refuse a table of a family that has no such key', () => {
    const shards = syncOf('orders_*', { owns: ({ $table }) => /\d$/.test($table) });
    expect(explain(shards, put('orders_audit', 1, { at: 1 }))).toMatchObject([{ action: 'ignored' }]);
    expect(explain(shards, put('orders_1', 1, { at: 1 }))[0].reason).toContain('"id" is missing');
  });

  it.each([
    [() => {}, '`owns` must return true or false'],
    [async () => true, '`owns` must return true or false'],
    [({ id }) => JSON.parse(id), '`owns` threw'],
  ])('rejects the change if it is %s', (owns, reason) => {
    const [explained] = explain(syncOf('orders_*', { owns }), put('orders_1', 1, { id: 'secret', total: 1 }));
    expect(explained.reason).toContain(reason);
    expect(explained.reason).not.toContain('secret');
  });
});
