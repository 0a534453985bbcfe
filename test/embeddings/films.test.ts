import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient, createSyncHandler, defineIndex, defineSync, field, transformer } from 'tailrace';
import { createRelayHandler, postgres } from 'tailrace/postgres';
import { describe, expect, it, onTestFinished } from 'vitest';
import * as z from 'zod';
import { pollQueue } from '../../lib/aws/queue/poll.ts';
import { stepRebuild } from '../../lib/maintenance/rebuild/advance.ts';
import { rollBack } from '../../lib/maintenance/rebuild/by-hand.ts';
import { unresolved } from '../../lib/maintenance/verify/verify.ts';
import { loadScript, readScript } from '../../lib/tooling/local/script.ts';
import { newQueue } from '../engine/servers.ts';
import { harness } from '../support/harness.ts';
import { HAS_VECTORS } from '../support/models.ts';
import { commands } from '../support/operator.ts';
import { usePostgres } from '../support/postgres.ts';
import { step } from '../support/things.ts';
import { e5, miniLm } from './real-models.ts';

/** Its licence keeps it out of this repository. */
const PAGILA = '../shared/pagila/pagila.sql';

const ABOUT_THE_FIRST = 'crazy researcher fights school instructor, Canada mountains, feminism';
const [EDITED, ABOUT_THE_EDITED] = [
  'A puppy gets lost and walks back to its family',
  'dog finds the way home',
];
const [LATE, ABOUT_THE_LATE] = [
  'Two astronauts repair their spacecraft in orbit',
  'fixing a broken rocket above Earth',
];

const wordsOf = (text: string) => new Set(text.toLowerCase().match(/\w+/g));

describe.runIf(HAS_VECTORS && existsSync(PAGILA))("Pagila's films, with real models", () => {
  const database = usePostgres();

  it('are found by meaning, also after an edit, and after a change of model under live writes', {
    timeout: 400_000,
  }, async () => {
    const [old, next, { url, sql }, { url: queueUrl }] = await Promise.all([
      miniLm(),
      e5(),
      database(),
      newQueue(),
    ]);
    await loadScript(url, await readScript(PAGILA), { note() {} });
    const db = postgres({ url });
    onTestFinished(() => db.close());
    function configured(meaning, from?) {
      const index = defineIndex('films', { fields: { length: field.integer(), meaning } });
      const row = z.object({ length: z.number(), description: z.string() });
      const document = ({ length, description }) => ({ length, meaning: description });
      return defineSync({
        transformers: [transformer('film', { index, key: 'film_id', row, from, document })],
      });
    }
    const before = configured(field.embedding(old.embedder), db.table('film'));
    const changed = () => field.embedding(next.embedder, { previous: old.embedder });
    const after = configured(changed());
    const test = await harness(before);

    const stop = new AbortController();
    const wiring = {
      prefix: test.prefix,
      queueUrl,
      signal: stop.signal,
      output: { write() {} },
      firstRetrySeconds: 1,
    };
    const [relay, ...workers] = [
      createRelayHandler(before, { ...wiring, database: { url }, slot: 'films' }),
      ...[before, after].map((sync) => createSyncHandler(sync, wiring)),
    ];
    let deployed = 0;
    const handler = (event, context) => workers[deployed](event, context);
    const running = [relay({}, {}), pollQueue({ queueUrl, handler, signal: stop.signal })];
    const client = createClient({ prefix: test.prefix });
    onTestFinished(async () => {
      stop.abort();
      await Promise.all(running);
      await Promise.all([relay, ...workers, client].map((one) => one.close()));
      await sql('select pg_drop_replication_slot(slot_name) from pg_replication_slots where not active');
    });
    await expect.poll(() => sql('select from pg_replication_slots where active')).toHaveLength(1);
    await commands.backfill(test, before);

    /** The nearest film, unless it shares a word with the query. */
    async function found(query: string, { indices: [films] } = after) {
      await client.indices.refresh(films);
      const [{ _id, chunk }] = (await client.index(films).nearest('meaning', query, { size: 1 })).hits.hits;
      return wordsOf(query).isDisjointFrom(wordsOf(chunk.text)) && _id;
    }
    const edit = (id, text) => sql('update public.film set description = $2 where film_id = $1', [id, text]);
    expect(await found(ABOUT_THE_FIRST, before)).toBe('1');
    await edit(1, EDITED);
    await expect.poll(() => found(ABOUT_THE_EDITED, before)).toBe('1');
    expect(old.embedded).toBe(1001);

    await test.apply(after);
    deployed = 1;
    let isRebuilt = false;
    const rebuilt = step(test, after, stepRebuild).finally(() => {
      isRebuilt = true;
    });
    await edit(2, LATE);
    let writes = 0;
    while (!isRebuilt) {
      await sql('update public.film set length = length + 1 where film_id = $1', [
        1 + ((++writes * 37) % 1000),
      ]);
      expect(await found(ABOUT_THE_EDITED)).toBe('1');
      await sleep(200);
    }
    expect([(await rebuilt).message, writes > 1]).toEqual([`switched to ${test.prefix}films-000002`, true]);
    await expect.poll(() => found(ABOUT_THE_LATE)).toBe('2');
    expect(await found(ABOUT_THE_EDITED)).toBe('1');
    const readable = configured(changed(), db.table('film'));
    await expect.poll(async () => unresolved(await commands.verify(test, readable))).toBe(0);
    expect(old.embedded).toBe(1002);

    await step(test, after, rollBack);
    expect(await found(ABOUT_THE_LATE)).toBe('2');
  });
});
