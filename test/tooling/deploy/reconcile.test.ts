import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFailed } from 'vitest';
import { readNote } from '../../../lib/store/notes.ts';
import { receiptId } from '../../../lib/sync/load.ts';
import { startDatabase } from '../../../lib/tooling/local/postgres.ts';
import { createQueue } from '../../../lib/tooling/local/queue.ts';
import { openHarness } from '../../support/harness.ts';
import { DOMAIN_ARN, recordingAws } from './recording-aws.ts';
import { packageStack, type Stack } from './stack.ts';
import { unattendedStage } from './unattended.ts';

/** Live writes touch only the rows above these, so only reconcile can bring these into an index. */
const STILL = 1_100;
const BUSY = 50;

/** Each release's title, as its transformer and as SQL would have it. */
const FIRST = { field: 'title', shouts: false, sql: 'title', idPrefix: '' };
const RENAMED = { ...FIRST, field: 'name' };
const SHOUTED = { ...RENAMED, shouts: true, sql: 'upper(title)' };
const PREFIXED = { ...SHOUTED, idPrefix: 'book' };
type Release = typeof FIRST;

/** One package serves every release, so the text of `document` is the same whatever it gives. */
const CONFIG = `
  import { defineIndex, defineSync, field, transformer } from 'tailrace';
  import * as z from 'zod';
  const release = JSON.parse(process.env.RELEASE ?? '${JSON.stringify(FIRST)}');
  const index = defineIndex('books', { fields: { n: field.integer(), [release.field]: field.keyword() } });
  const books = transformer('books', {
    index,
    key: 'id',
    idPrefix: release.idPrefix || undefined,
    row: z.object({ id: z.number(), title: z.string() }),
    document: (row) => ({ n: row.id, [release.field]: release.shouts ? row.title.toUpperCase() : row.title }),
  });
  export default defineSync({
    transformers: [books],
    // Until the last test there is no patrol, which would hide what the other jobs leave undone.
    reconcile: { rate: 10_000, patrol: process.env.PATROL ?? false },
    lifecycle: { longestInvocation: '3s' },
  });`;

const search = openHarness();
const { prefix } = search;
const searches: { error?: string; still?: number; renamed?: number }[] = [];
const loops: Promise<void>[] = [];

let aws: Awaited<ReturnType<typeof recordingAws>>;
let database: Awaited<ReturnType<typeof startDatabase>>;
let stack: Stack;
let pool: pg.Pool;
let stage: ReturnType<typeof unattendedStage>;
let release: Release;
let isWriting = true;
let isOver = false;
let writes = 0;

function repeat(everyMs: number, work: () => Promise<unknown>) {
  const loop = async () => {
    for (; !isOver; await sleep(everyMs)) await work();
  };
  loops.push(loop());
}

async function write() {
  if (!isWriting) return;
  const id = STILL + 1 + ((++writes * 37) % (2 * BUSY));
  await pool.query(
    writes % 3 === 0
      ? `delete from books where id = ${id}`
      : `insert into books values (${id}, 'write ${writes}') on conflict (id) do update set title = excluded.title`,
  );
}

async function searchOnce() {
  const body = {
    size: 0,
    query: { range: { n: { lte: STILL } } },
    aggs: { renamed: { filter: { exists: { field: 'name' } } } },
  };
  const query = { allow_partial_search_results: false };
  searches.push(
    await search.engine.request('POST', `/${prefix}books/_search`, { body, query }).then(
      ({ hits, aggregations }) => ({ still: hits.total.value, renamed: aggregations.renamed.doc_count }),
      (error) => ({ error: String(error) }),
    ),
  );
}

function deploy(next: Release) {
  release = next;
  return stage.deploy(stack, { RELEASE: JSON.stringify(next) });
}

const idOf = (n: number) => (release.idPrefix ? `${release.idPrefix}:${n}` : String(n));

/** Some ids at which the index is not what SQL says, among the rows up to `last`. */
async function differences(last = Number.POSITIVE_INFINITY) {
  const { rows } = await pool.query(`select id as n, ${release.sql} as ${release.field} from books`);
  const expected = Object.fromEntries(rows.map((row) => [idOf(row.n), row]));
  const actual = await search.documents('books');
  return Object.keys({ ...expected, ...actual })
    .filter((id) => (expected[id] ?? actual[id]).n <= last && !isDeepStrictEqual(expected[id], actual[id]))
    .slice(0, 5);
}

/** The writes go on until the work is done, and rest only for the last comparison. */
async function expectToEndEqual() {
  const patiently = { interval: 500, timeout: 100_000 };
  await expect.poll(() => differences(STILL), patiently).toEqual([]);
  await expect
    .poll(async () => {
      const [{ owed, rebuild }] = (await stage.invoke('reconcile', { action: 'status' })).indices;
      return { owed, rebuild };
    }, patiently)
    .toEqual({ owed: [] });
  isWriting = false;
  await expect.poll(differences, patiently).toEqual([]);
  expect(searches.length).toBeGreaterThan(0);
  expect(searches.filter(({ error }) => error)).toEqual([]);
}

const seen = (what: 'still' | 'renamed') => new Set(searches.map((one) => one[what]));

beforeAll(async () => {
  const secrets = new Map<string, string>();
  const params = {
    prefix,
    relay: 'true',
    databaseUrl: 'secretsmanager:shop/database',
    sigv4Region: 'us-east-1',
    domainArn: DOMAIN_ARN,
  };
  [aws, database, stack] = await Promise.all([
    recordingAws(secrets),
    startDatabase(),
    packageStack(params, undefined, undefined, CONFIG),
  ]);
  secrets.set('/shop/dev/url', aws.url).set('shop/database', database.url);
  pool = new pg.Pool({ connectionString: database.url });
  await pool.query(`create table books (id int primary key, title text not null);
    insert into books select n, 'title ' || n from generate_series(1, ${STILL + BUSY}) n`);
  stage = unattendedStage(
    await createQueue(String(process.env.AWS_ENDPOINT_URL_SQS), `${prefix}queue`),
    aws.url,
  );
  repeat(50, write);
});

beforeEach(() => {
  isWriting = true;
  searches.length = 0;
  onTestFailed(() =>
    console.error(
      stage.lines
        .filter((line) => !/_aws|Batch done/.test(line))
        .slice(-40)
        .join('\n'),
    ),
  );
});

afterAll(async () => {
  isOver = true;
  await Promise.all([...loops, stage?.stop()]);
  await pool?.end();
  await search.close();
  await database?.stop();
  aws?.close();
  stack?.remove();
});

// These follow one stage from its first deploy, so their order matters.
describe('left alone under live writes, the index ends equal', { timeout: 300_000 }, () => {
  it('after the first deploy, whose load the workers share', async () => {
    await deploy(FIRST);
    repeat(50, searchOnce);

    await expectToEndEqual();
    await expect.poll(() => readNote(search.cluster, receiptId('books', 0))).toBeDefined();
  });

  it('after a field is renamed, which searches see all at once', async () => {
    await deploy(RENAMED);

    await expectToEndEqual();
    await searchOnce();
    expect([seen('still'), seen('renamed')]).toEqual([new Set([STILL]), new Set([0, STILL])]);
  });

  it('after `document` has changed', async () => {
    expect(await deploy(SHOUTED)).toContain('its rows now make other documents');

    await expectToEndEqual();
    expect(seen('still')).toEqual(new Set([STILL]));
  });

  it('after the id prefix has changed, with no row ever missing or doubled', async () => {
    await deploy(PREFIXED);

    await expectToEndEqual();
    expect(seen('still')).toEqual(new Set([STILL]));
  });

  it('after a truncate', async () => {
    await pool.query(
      "truncate books; insert into books select n, 'again ' || n from generate_series(1, 300) n",
    );

    await expectToEndEqual();
  });

  it('after the slot is dropped', async () => {
    // A new slot begins after the transactions that are open, so these changes reach no relay.
    const lose = `update books set title = 'lost' where id <= 20;
      delete from books where id between 21 and 40;
      insert into books values (1000, 'unheard of');
      select pg_drop_replication_slot('shop_dev')`;
    // It can be dropped only between two runs of the relay.
    await expect.poll(() => pool.query(lose)).toBeDefined();

    await expectToEndEqual();
    await expect.poll(() => stage.metric('SlotRecreated')).toBe(1);
  });

  it('after a document is edited by hand, which verify finds and the patrol repairs', async () => {
    const body = { n: 7, name: 'by hand' };
    await search.engine.request('PUT', `/${prefix}books/_doc/${idOf(7)}?refresh`, { body });
    expect(await stage.invoke('reconcile', { action: 'verify' })).toMatchObject([
      { missing: 0, stale: 1, surplus: 0 },
    ]);

    // Not a deploy, whose sample could find the edit before the patrol does.
    stage.update(stack, { RELEASE: JSON.stringify(release), PATROL: '1s' });

    await expectToEndEqual();
    await expect.poll(() => stage.lines.join()).toMatch(/patrol: [^"]* \d+ repaired/);
  });
});

it('has left no dead letter, failed no invocation, and stayed within the roles', async () => {
  expect(await stage.invoke('reconcile', { action: 'status' })).toMatchObject({
    failures: [],
    deadLetters: { waiting: 0, inFlight: 0 },
    slot: { name: 'shop_dev' },
  });
  // On a busy machine, a function can overrun the few seconds that it is given here.
  expect(stage.errors.filter((error) => !error.includes('TimeoutError'))).toEqual([]);
  const calls = new Map(aws.calls.map((call) => [JSON.stringify(call), call]));
  expect(
    [...calls.values()].filter(({ caller, action, resource }) => !stack.allows(caller, action, resource)),
  ).toEqual([]);
  expect(aws.calls).toContainEqual({ caller: 'reconcile', action: 'sqs:SendMessage', resource: 'Queue.Arn' });
});
