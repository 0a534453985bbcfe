import {
  Binary,
  BSON,
  BSONRegExp,
  Code,
  DBRef,
  Decimal128,
  Double,
  Long,
  MinKey,
  ObjectId,
  Timestamp,
  UUID,
} from 'mongodb';
import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { mongodb } from 'tailrace/mongodb';
import { describe, expect, it, onTestFinished } from 'vitest';
import * as z from 'zod';
import { log } from '../../../lib/databases/mongodb/stream/log.ts';
import { pack } from '../../../lib/databases/relay/pack.ts';
import { decodeMessage } from '../../../lib/events/formats/decode.ts';
import { pipelineOf } from '../../../lib/handlers/pipeline.ts';
import { reconcile } from '../../../lib/maintenance/reconcile/reconcile.ts';
import { compareRanks } from '../../../lib/store/position.ts';
import { pipeline } from '../pipeline.ts';
import type { Create } from './things.ts';

const { signal } = new AbortController();
const PRE_IMAGES = { changeStreamPreAndPostImages: { enabled: true } };

function syncOf(...sources: [type: string, key?: string | string[]][]) {
  const transformers = sources.map(([type, key = '_id'], n) =>
    transformer(type, {
      index: defineIndex(`index${n}`, { fields: { title: field.keyword({ ignore_above: 99 }) } }),
      key,
      row: z.object({ title: z.string() }),
      document: (row) => row,
    }),
  );
  return defineSync({ transformers, reconcile: true, lifecycle: { longestInvocation: '0s' } });
}

/** The log by itself, without an engine or a queue. */
async function follow(url: string, sync) {
  const options = { url, signal, slot: 'unused', warn() {} };
  const locate = (where) => log.locate(sync, where, options);
  const reader = {
    where: (await locate(undefined)).where,
    locate,
    /** The events since the last call, as a worker decodes them. */
    async drain() {
      expect((await locate(reader.where)).how).toBe('resumed');
      const confirm = (where) => Object.assign(reader, { where: JSON.parse(JSON.stringify(where)) });
      const stream = await log.open(sync, { where: reader.where, era: 5, confirm }, options);
      const bodies: string[] = [];
      try {
        while (!stream.isCaughtUp()) {
          const batch = await stream.read(signal);
          bodies.push(...pack(stream, batch.changes).map(({ body, smaller }) => smaller?.body ?? body));
          batch.confirm();
        }
      } finally {
        await stream.close();
      }
      expect(bodies.filter((body) => Buffer.byteLength(body) > 256 * 1024)).toEqual([]);
      return bodies.flatMap((body) => decodeMessage({ body }, []).events);
    },
  };
  return reader;
}

export function describeRelay(create: Create) {
  describe('the change stream', () => {
    it('gives the values that a read gives, and that the change stream format does', async () => {
      const { url, db } = await create();
      const reader = await follow(url, syncOf(['things']));
      const document = {
        _id: new ObjectId(),
        numbers: [
          1,
          0.1 + 0.2,
          new Double(-0),
          new Double(2 ** 60),
          1e21,
          Number.NaN,
          -Infinity,
          Long.fromInt(3),
          Long.MAX_VALUE,
        ],
        decimals: ['1.50', '1E+3', 'NaN'].map((text) => Decimal128.fromString(text)),
        dates: [new Date(0), new Date(-1), new Date(1700000000123), new Date(8e15)],
        bytes: [new UUID(), new Binary(Buffer.from('abc')), new Binary(Buffer.alloc(16), 3)],
        others: [
          new Timestamp({ t: 1, i: 2 }),
          new BSONRegExp('a(?#b)', 'ix'),
          new Code('f()'),
          new MinKey(),
          null,
          true,
        ],
        link: new DBRef('things', new ObjectId()),
        nested: JSON.parse('{ "__proto__": { "a.b": "é😀\\uffff\\u0000" } }'),
      };
      await db.collection('things').insertOne(document);
      await db.collection('things').insertOne({ _id: 1, odd: { $date: 'soon' } });
      const events = await reader.drain();

      const source = mongodb({ url });
      onTestFinished(source.close);
      const read = await source.collection('things').scan(['_id'], { limit: 9 }, { commits: events });
      expect(events.map(({ row }) => row)).toEqual(read.toReversed());
      const event = {
        _id: {},
        operationType: 'insert',
        ns: { coll: 'things' },
        documentKey: {},
        fullDocument: document,
      };
      const body = BSON.EJSON.stringify(event, { relaxed: false });
      expect(events[0].row).toEqual(decodeMessage({ body }, []).events[0].row);
    });

    it('ranks the changes of a transaction, the same each time, and passes events of over 16 MB', async () => {
      const { url, db, client } = await create();
      const items = await db.createCollection('items', PRE_IMAGES);
      const reader = await follow(url, syncOf(['items', 'sku']));
      const { where } = reader;
      await client.withSession((session) =>
        session.withTransaction(async () => {
          await items.insertOne({ _id: 1, sku: 'a' }, { session });
          await items.updateOne({ _id: 1 }, { $set: { sku: 'b' } }, { session });
          await items.deleteOne({ _id: 1 }, { session });
        }),
      );
      const events = await reader.drain();
      // The update's lookup finds nothing, and its old key must go all the same.
      expect(events.map(({ op, row }) => `${op} ${row.sku}`)).toEqual(['upsert a', 'delete a', 'delete b']);
      const ranks = events.map(({ position }) => ({ ...position, epoch: 0 }));
      expect(ranks.toReversed().sort(compareRanks)).toEqual(ranks);
      expect(ranks[0].sequence[0]).toBe(5);
      reader.where = where;
      expect(await reader.drain()).toEqual(events);

      await items.insertOne({ _id: 2, sku: 'c', title: 'kept', large: 'x'.repeat(9e6) });
      await items.updateOne({ _id: 2 }, { $set: { sku: 'd', large: 'y'.repeat(9e6) } });
      await db.command({ collMod: 'items', changeStreamPreAndPostImages: { enabled: false } });
      await expect(reader.drain()).rejects.toThrow('do not tell the old value of "sku"');
      await items.updateOne({ _id: 2 }, { $set: { title: 'later' } });
      await db.command({ collMod: 'items', ...PRE_IMAGES });
      expect(await reader.drain()).toMatchObject([
        { row: { sku: 'c', title: 'kept' }, gaps: { columns: ['large'] } },
        { row: { sku: 'd', title: 'later' }, old: { sku: 'c' }, gaps: { columns: ['large'] } },
        { op: 'upsert' },
        { op: 'reject', reason: expect.stringContaining('no pre-image') },
      ]);
    });

    it('moves on while idle, outlives its database, and knows another history', async () => {
      const { url, db, name, client, failNext } = await create();
      const reader = await follow(url, syncOf(['things']));
      await reader.drain();
      const idle = reader.where;
      await db.collection('other').insertOne({});
      expect(await reader.drain()).toEqual([]);
      expect(reader.where.token > idle.token).toBe(true);

      await db.dropDatabase();
      expect(await reader.drain()).toMatchObject([{ type: 'things', emptied: true }]);
      await db.collection('things').insertOne({ _id: 1 });
      expect(await reader.drain()).toMatchObject([{ row: { _id: 1 } }]);

      // As after a restore: the last change that was relayed is not in the log.
      const { witness } = reader.where;
      for (const other of [
        { witness: { ...witness, i: witness.i + 1e6 } },
        { source: 'other/db' },
        { token: 'no token' },
      ])
        expect((await reader.locate({ ...reader.where, ...other })).how).toBe('lost');

      // The driver would resume after this error without that check.
      const stream = await log.open(
        syncOf(['things']),
        { where: reader.where, era: 5, confirm() {} },
        { url },
      );
      onTestFinished(stream.close);
      await stream.read(signal);
      await failNext('getMore', 43);
      await expect(stream.read(signal)).rejects.toThrow('was interrupted');

      const tenants = await follow(url, syncOf([`${name}_*.notes`, ['$schema', '_id']]));
      for (const collection of ['notes', 'notes2'])
        await client.db(`${name}_a`).collection(collection).insertOne({});
      expect(await tenants.drain()).toMatchObject([{ type: 'notes', namespace: [`${name}_a`] }]);
    });

    it('leaves a primary that steps down, and goes on from its place', async () => {
      const { url, client, put } = await create();
      const admin = client.db('admin');
      const sync = syncOf(['things']);
      const reader = await follow(url, sync);
      const stream = await log.open(sync, { where: reader.where, era: 5, confirm() {} }, { url });
      onTestFinished(stream.close);
      await stream.read(signal);
      await admin.command({ replSetStepDown: 60, force: true });
      await expect.poll(() => stream.read(signal).then(String, String)).toContain('was interrupted');
      await admin.command({ replSetFreeze: 0 });
      await expect.poll(() => admin.command({ hello: 1 })).toMatchObject({ isWritablePrimary: true });
      await put([{ id: 1, title: 'after' }]);
      expect(await reader.drain()).toMatchObject([{ row: { _id: 1 } }]);
    });

    it('ends right after a large document, an _id spelled anew, a rename onto or from a synced name, and a drop', async () => {
      const { url, db, name } = await create();
      const { catchUp, documents, sync, cluster, outcomes } = await pipeline(
        { name, url },
        syncOf(['things']),
      );
      async function settled() {
        await catchUp();
        const reconciler = {
          worker: { sync, cluster },
          pipeline: pipelineOf(sync, cluster, undefined, signal),
        };
        await reconcile({ ...reconciler, rate: 1e4, wait: true }, sync.indices);
        return documents('index0');
      }
      await settled();
      const title = 'x'.repeat(2e6);
      await db.collection('things').insertMany([
        { _id: 1, title },
        { _id: 2, title: 'old' },
      ]);
      await catchUp();
      expect((await documents('index0'))[1].title).toHaveLength(title.length);

      const [long, short] = ['2.50', '2.5'].map((text) => Decimal128.fromString(text));
      await db.collection('things').insertOne({ _id: long, title: 'long' });
      await db.collection('things').replaceOne({ _id: long }, { _id: short, title: 'short' });
      await catchUp();
      expect(Object.keys(await documents('index0'))).toEqual(['1', '2', '2.5']);

      await db.collection('next').insertMany([
        { _id: 2, title: 'new' },
        { _id: 3, title: 'new' },
      ]);
      await db.renameCollection('next', 'things', { dropTarget: true });
      expect(await settled()).toEqual({ 2: { title: 'new' }, 3: { title: 'new' } });

      await db.renameCollection('things', 'former');
      await db.collection('things').insertOne({ _id: 4, title: 'brief' });
      await db.dropCollection('things');
      expect(await settled()).toEqual({});
      expect(outcomes.filter(({ status }) => status === 'rejected')).toEqual([]);
    });
  });
}
