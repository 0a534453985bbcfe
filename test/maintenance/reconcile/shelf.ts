import { createReconcileHandler, defineIndex, defineSync, field, transformer } from 'tailrace';
import { onTestFinished } from 'vitest';
import * as z from 'zod';
import { planIndices } from '../../../lib/maintenance/apply/apply.ts';
import { describePlan } from '../../../lib/maintenance/plan/describe.ts';
import { ask } from '../../../lib/maintenance/reconcile/ask.ts';
import { reconcile } from '../../../lib/maintenance/reconcile/reconcile.ts';
import { readControl } from '../../../lib/store/control-index.ts';
import { gapMessage } from '../../../lib/sync/continuation.ts';
import { harness } from '../../support/harness.ts';
import { commands, memoryTable } from '../../support/operator.ts';

export const idOf = (n: number) => String(n).padStart(5, '0');
export const book = (n: number) => ({ id: idOf(n), title: `Title ${n}`, pages: n });
export const books = (count: number) => Array.from({ length: count }, (_, n) => book(n));

export function remove(table, from: number, to: number) {
  for (let n = from; n < to; n++) table.delete(idOf(n));
}

export const shouting = ({ title }) => ({ title: title.toUpperCase() });
export const named = ({ title }) => ({ name: title });
export const renamed = { index: { fields: { name: field.text() } }, transform: { document: named } };

export const EMPTY = memoryTable().from;

/** Debezium's truncate, and a change from before or after it. */
const source = (lsn) => ({
  connector: 'postgresql',
  schema: 'public',
  table: 'books',
  lsn,
  sequence: `["${lsn}","${lsn}"]`,
});
export const truncateAt = (lsn: number, table = 'books') => ({ op: 't', source: { ...source(lsn), table } });
export const insertAt = (lsn: number, after: object) => ({
  op: 'c',
  before: null,
  after,
  source: source(lsn),
});

/** A table of books in memory, and an index for it that has not been applied yet. */
export async function shelf(count = 5) {
  const table = memoryTable(books(count));
  const test = await harness();
  test.cluster.project = 'library';

  function configure({ index = {}, transform = {}, sync = {} } = {}) {
    const definition = defineIndex('books', { fields: { title: field.keyword() }, ...index });
    const options = {
      index: definition,
      key: 'id',
      from: table.from,
      row: z.looseObject({}),
      document: ({ title }) => ({ title }),
    };
    return defineSync({
      transformers: [transformer('books', { ...options, ...transform })],
      reconcile: { rate: 1e6 },
      lifecycle: { longestInvocation: '0s' },
      ...sync,
    });
  }

  /** Books and notes in one index. */
  function withNotes(notes, { sync = {}, ...options } = {}) {
    const [ofBooks] = configure({
      ...options,
      transform: { idPrefix: 'b', ...options.transform },
    }).transformers;
    return configure({
      sync: {
        transformers: [ofBooks, { ...ofBooks, type: 'notes', idPrefix: 'n', from: notes }],
        ...sync,
      },
    });
  }

  /** The command, with `--wait`. */
  async function run(sync, { patrol = false, force = false, worker = {}, ...options } = {}) {
    const { cluster } = { ...test, ...worker };
    for (const index of sync.indices) await ask({ cluster, sync, index }, { patrol, force });
    const rate = sync.reconcile?.rate ?? Infinity;
    const [result] = await reconcile(
      { worker: { sync, cluster, ...worker }, pipeline: {}, rate, wait: true, ...options },
      sync.indices,
    );
    return result;
  }

  /** The function. Each call gives its answer, its metrics and its log. */
  function deployed(sync, options = {}) {
    let lines = [];
    const output = { write: (line) => lines.push(JSON.parse(line)) };
    const handler = createReconcileHandler(sync, { prefix: test.prefix, queueUrl: '', output, ...options });
    onTestFinished(handler.close);
    return async (event = {}, context = {}) => {
      lines = [];
      const answer = await handler(event, context);
      return { answer, metrics: lines.find(({ _aws }) => _aws), log: JSON.stringify(lines) };
    };
  }

  return {
    ...test,
    table,
    configure,
    withNotes,
    /** Loads the rows up to this one, and then fails. */
    runUpTo(n: number, { transform = {}, ...options } = {}) {
      const scan = (key, page) =>
        page.after?.[0] >= idOf(n) ? Promise.reject(new Error('Cut off.')) : table.from.scan(key, page);
      return run(configure({ ...options, transform: { ...transform, from: { ...table.from, scan } } }), {
        rate: n + 1,
      });
    },
    gap: (sync) =>
      test.deliver(
        sync,
        sync.transformers.map((one) => gapMessage(one, 'lost')),
      ),
    run,
    deployed,
    control: () => readControl(test.cluster, 'books'),
    status: (sync) => commands.status(test, sync),
    owed: async (sync) =>
      (await commands.status(test, sync)).owed.map(({ work, cause }) => `${work}: ${cause}`),
    plan: async (sync) => (await planIndices(test.cluster, sync)).flatMap(describePlan).join('\n'),
    size: async () => (await test.hits('books')).length,
    /** What the index should hold. */
    expected: (document = ({ title }) => ({ title }), prefix = '') =>
      Object.fromEntries([...table.values()].map((row) => [prefix + row.id, document(row)])),
    /** Applied and loaded. */
    async loaded(options?: object) {
      const sync = configure(options);
      await test.apply(sync);
      await run(sync);
      return sync;
    },
    editByHand: (id: string, body: object) =>
      test.engine.request('PUT', `/${test.prefix}books/_doc/${id}`, { body }),
  };
}

/** A rebuild from the database has begun, and then the table is truncated and given one row. */
export async function truncatedInRebuild(count?: number) {
  const test = await shelf(count);
  await test.loaded();
  const sync = test.configure(renamed);
  await test.apply(sync);
  test.table.clear();
  test.table.set(idOf(7), book(7));
  await test.deliver(sync, [truncateAt(5)]);
  return { test, sync };
}
