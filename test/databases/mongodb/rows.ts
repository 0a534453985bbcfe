import { Binary, Decimal128, Double, Long, ObjectId, Timestamp, UUID } from 'mongodb';
import { mongodb } from 'tailrace/mongodb';
import { describe, expect, it, onTestFinished } from 'vitest';
import { keyText } from '../../../lib/config/ids.ts';
import { keyScanOf } from '../../../lib/config/key-scan.ts';
import type { Create } from './things.ts';

const NOW = { commits: [] };
const hex = (digit: string) => digit.repeat(24);

/** In MongoDB's order. */
const IDS = [
  Number.NaN,
  -1.5,
  7,
  Long.fromInt(8),
  Decimal128.fromString('9.50'),
  Long.fromString('9007199254740993'),
  new Double(2 ** 60),
  1e21,
  '17',
  hex('a'),
  'true?',
  '{"$gt":""}',
  { a: 1, b: new ObjectId(hex('b')) },
  { a: 1, b: new Date(5) },
  { a: 2, b: [{ c: 'abcd' }, null] },
  new Binary(Buffer.from('abc')),
  new Binary(Buffer.alloc(16, 1), 3),
  new UUID('00112233-4455-6677-8899-aabbccddeeff'),
  new ObjectId(hex('1')),
  new ObjectId(hex('c')),
  true,
  new Date(-1),
  new Timestamp({ t: 5, i: 1 }),
];

function open(url: string) {
  const db = mongodb({ url });
  onTestFinished(db.close);
  return db;
}

const keyOf = (columns: string[]) => (row) => columns.map((column) => keyText(row[column]));

/** A row at a time, so that each key serves as a cursor. */
async function walk(source, columns: string[], until?: string[]) {
  const rows = [];
  for (;;) {
    const after = rows.slice(-1).map(keyOf(columns))[0];
    const [row] = await keyScanOf(source)(columns, { after, until, limit: 1 }, NOW);
    if (!row) return rows.map(keyOf(columns));
    rows.push(row);
  }
}

export function describeRows(create: Create) {
  describe('the rows of a collection', () => {
    it('are found by a key of each type, and scanned through all types', async () => {
      const { url, db } = await create();
      await db.collection('mixed').insertMany(IDS.map((_id, n) => ({ _id, n })));
      const source = open(url).collection('mixed');
      const rows = await source.scan(['_id'], { limit: 100 }, NOW);
      expect(rows.map(({ n }) => n)).toEqual([...IDS.keys()]);
      const keys = rows.map(keyOf(['_id']));
      expect(await source.read(['_id'], [...keys, ['8.0'], ['none']], NOW)).toEqual(rows);
      expect(await walk(source, ['_id'])).toEqual(keys);
      expect(await walk(source, ['_id'], keys[13])).toEqual(keys.slice(0, 14));
      expect(await keyScanOf(source)(['_id'], { limit: 1, reversed: true }, NOW)).toEqual([
        { _id: { t: 5, i: 1 } },
      ]);

      // Another process has only the cursor's text. If its document is gone, it may repeat rows but skips none.
      const after = (from) => from.scan(['_id'], { after: [hex('1')], limit: 100 }, NOW);
      expect(await after(open(url).collection('mixed'))).toEqual(rows.slice(19));
      await db.collection('mixed').deleteOne({ n: 18 });
      expect(await after(source)).toEqual(rows.slice(19));
      expect(await after(open(url).collection('mixed'))).toEqual(expect.arrayContaining(rows.slice(19)));
    });

    it('go by several fields, by exact text under a collation, and through a family', async () => {
      const { url, db, name } = await create();
      const source = open(url);
      const pairs = [
        [1, 2],
        [1, 'x'],
        [1, true],
        ['a', 1],
        ['a', null],
      ];
      await db.collection('pairs.v1').insertMany(pairs.map(([a, b]) => ({ a, b })));
      const keys = pairs.slice(0, 4).map((pair) => pair.map(String));
      expect(await walk(source.collection('pairs.v1'), ['a', 'b'])).toEqual(keys);
      expect(await walk(source.collection(`${name}.pairs.v1`), ['a', 'b'], keys[1])).toEqual(
        keys.slice(0, 2),
      );
      expect(
        await source.collection('pairs.v1').read(
          ['a', 'b'],
          [
            ['1', 'x'],
            ['a', '2'],
          ],
          NOW,
        ),
      ).toMatchObject([{ b: 'x' }]);

      const words = await db.createCollection('words_1', { collation: { locale: 'en', strength: 2 } });
      await words.insertMany([{ _id: 'a' }, { _id: 'B' }, { _id: 'c' }]);
      expect(await walk(source.collection('words_1'), ['_id'])).toEqual([['a'], ['B'], ['c']]);
      expect(await source.collection('words_1').read(['_id'], [['b'], ['c']], NOW)).toEqual([{ _id: 'c' }]);

      await db.collection('words_2').insertOne({ _id: 'c' });
      await db.createCollection('words_view', { viewOn: 'words_2', pipeline: [] });
      expect(
        await source.collection(`${name}*.words_*`).read(
          ['$table', '_id'],
          [
            ['words_2', 'c'],
            ['words_view', 'c'],
          ],
          NOW,
        ),
      ).toEqual([{ $schema: name, $table: 'words_2', _id: 'c' }]);
    });

    it('fail loudly where a document would otherwise be lost', async () => {
      const { url, db, name } = await create();
      const source = open(url);
      await db.collection('twins').insertMany([{ _id: 17 }, { _id: '17' }]);
      await expect(walk(source.collection('twins'), ['_id'])).rejects.toThrow('would share an id');
      expect(await source.collection('twins').read(['_id'], [['17']], NOW)).toHaveLength(2);
      await db.collection('rare').insertOne({ _id: new Binary(Buffer.from('a'), 0x90) });
      await expect(walk(source.collection('rare'), ['_id'])).rejects.toThrow('cannot be found again');

      const position = { kind: 'mongodb-relay', sequence: [1, Math.floor(Date.now() / 1000) + 3600, 1, ''] };
      await expect(
        source.collection('twins').read(['_id'], [['17']], { commits: [{ position }] }),
      ).rejects.toThrow('has not reached the time');

      const read = (address: string) =>
        open(address)
          .collection('twins')
          .read(['_id'], [['1']], NOW);
      await expect(read(url.replace(name, 'mistyped'))).rejects.toThrow('has no collections');
      await expect(read(url.replace(name, ''))).rejects.toThrow('with the name of the database');
      for (const [password, reason] of [
        ['hunter2', 'user and password'],
        ['hunter2%', 'malformed'],
      ]) {
        const { message } = await read(url.replace('//', `//me:${password}@`)).catch((error) => error);
        expect(message).toContain(reason);
        expect(message).not.toContain('hunter2');
      }
    });

    it('are inspected for plan', async () => {
      const { url, db } = await create();
      await db.createCollection('seen', { viewOn: 'things', pipeline: [] });
      const source = open(url);
      const inspect = (type: string, key = '_id', links = []) =>
        source.collection(type).inspect({ type, key: [key], columns: [], links });
      const saying = (...texts: string[]) => texts.map((text) => expect.stringContaining(text));
      expect(await inspect('things')).toEqual([]);
      expect(await inspect('thing')).toEqual(saying('no collection "thing"'));
      expect(await inspect('seen')).toEqual(saying('is a view'));
      expect(await inspect('things', 'sku')).toEqual(saying('changeStreamPreAndPostImages', 'unique index'));
      expect(await inspect('things', '_id', [{ table: 'things', columns: ['owner'] }])).toEqual(
        saying('"owner"'),
      );
    });
  });
}
