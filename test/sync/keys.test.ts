import { column, defineIndex, defineSync, field, transformer } from 'tailrace';
import { describe, expect, it } from 'vitest';
import * as z from 'zod';
import { explainMessage } from '../../lib/sync/explain.ts';
import { del, harness, put, statuses } from '../support/harness.ts';

const index = defineIndex('things', { fields: { name: field.keyword() } });
const syncOf = (key, options = {}) =>
  defineSync({
    transformers: [
      transformer('things', {
        index,
        key,
        row: z.object({ name: z.string() }),
        document: (row) => row,
        ...options,
      }),
    ],
  });
const explain = (sync, id) =>
  explainMessage(sync, { id: 'm', body: JSON.stringify(del('things', 1, { id })) })[0];

describe('a key column with a reader', () => {
  const UUID = '0191e7a4-5b3c-7def-8a12-3456789abc00';

  it('deletes the row whose BINARY(16) Maxwell has cut short', async () => {
    const sync = syncOf({ id: column.uuid() });
    const { deliver, documents } = await harness(sync);
    const bytes = Buffer.from(UUID.replaceAll('-', ''), 'hex');
    const event = (type, id, more) => ({
      database: 'shop',
      table: 'things',
      type,
      ts: 1,
      data: { id: id.toString('base64'), name: 'a' },
      ...more,
    });
    await deliver(sync, [event('bootstrap-insert', bytes)]);
    expect(await documents('things')).toEqual({ [UUID]: { name: 'a' } });
    await deliver(sync, [
      event('delete', bytes.subarray(0, 15), { position: 'log.000001:400', commit: true }),
    ]);
    expect(await documents('things')).toEqual({});
  });

  it.each([
    [column.uuid(), [UUID, UUID.toUpperCase(), UUID.replaceAll('-', '')], UUID],
    [column.decimal(), [1.5, '1.50', { scale: 2, value: 'AJY=' }], '1.5'],
    [column.date(), [19753, '2024-01-31'], '2024-01-31'],
    [column.timestamp({ unit: 'ms' }), [1000, '1970-01-01 02:00:01+02'], '1970-01-01T00%3A00%3A01.000Z'],
    [z.string().toLowerCase(), ['Ab', 'aB'], 'ab'],
  ])('makes one id of all spellings: %#', (reader, spellings, id) => {
    expect(spellings.map((one) => explain(syncOf({ id: reader }), one).id)).toEqual(spellings.map(() => id));
  });

  it('rejects what the reader refuses, without quoting it', () => {
    expect(explain(syncOf({ id: column.uuid() }), 'customer-12345678901').reason).toBe(
      'The key column "id" is not what its reader in `key` takes. Correct the row, or the reader.',
    );
  });

  it('refuses an id by which the database would not find the row', () => {
    const sync = syncOf({ id: z.string().toLowerCase() }, { from: { read() {}, scan() {} } });
    expect(explain(sync, 'ab').action).toBe('delete');
    expect(explain(sync, 'Ab').reason).toContain('the database would not find the row');
  });
});

describe("Debezium's decimal without a schema, as a key", () => {
  const sync = syncOf('id');
  const id = { scale: 0, value: 'AQ==' };
  const UNDECODED = '{"scale"%3A0,"value"%3A"AQ=="}';
  /** The first release made the same id of the object as of its text. */
  const asStored = put('things', 5, { id: JSON.stringify(id), name: 'stored' });

  it('gives a new document its number', async () => {
    const { deliver, documents } = await harness(sync);
    await deliver(sync, [put('things', 1, { id, name: 'a' })]);
    expect(await documents('things')).toEqual({ 1: { name: 'a' } });
  });

  it('still reaches a document that is stored under the undecoded id, in order', async () => {
    const { deliver, documents } = await harness(sync);
    await deliver(sync, [asStored]);
    expect(statuses(await deliver(sync, [put('things', 4, { id, name: 'older' })]))).toEqual(['stale']);
    await deliver(sync, [put('things', 6, { id, name: 'newer' })]);
    expect(await documents('things')).toEqual({ [UNDECODED]: { name: 'newer' } });
    await deliver(syncOf({ id: column.id() }), [del('things', 7, { id })]);
    await deliver(sync, [put('things', 6, { id, name: 'newer' })]);
    expect(await documents('things')).toEqual({});
  });

  it('leaves one document where a backfill has made a second', async () => {
    const { deliver, documents } = await harness(sync);
    await deliver(sync, [asStored, put('things', 1, { id: 1, name: 'loaded' })]);
    await deliver(sync, [put('things', 6, { id, name: 'newer' })]);
    expect(await documents('things')).toEqual({ 1: { name: 'newer' } });
  });
});
