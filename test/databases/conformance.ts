import { column, defineIndex, defineSync, field, transformer } from 'tailrace';
import { describe, expect, it, vi } from 'vitest';
import * as z from 'zod';
import { databaseAt } from '../../lib/databases/registry.ts';
import { pipelineOf } from '../../lib/handlers/pipeline.ts';
import { reconcile } from '../../lib/maintenance/reconcile/reconcile.ts';
import { seeded } from '../support/random.ts';
import { startPackagedRelay } from './packaged.ts';
import { pipeline } from './pipeline.ts';

export interface Thing {
  id: number;
  title: string;
}

/** A database of one test's own, with an empty table of things. It is reached without Tailrace. */
export interface Things {
  name: string;
  url: string;
  /** Defaults to `things`, and the next to `id`. */
  table?: string;
  key?: string;
  /** Inserts or replaces. */
  put(things: Thing[]): Promise<unknown>;
  remove(ids: number[]): Promise<unknown>;
  /** By an update, where the database allows one. Nothing has the key `to`. */
  rekey(from: number, to: number): Promise<unknown>;
  all(): Promise<Thing[]>;
  /** Makes the database forget the changes that the relay of this slot has yet to read. */
  loseHistory?(slot: string): Promise<unknown>;
  /** For a database without a relay: sends what its stream has had since the last call. */
  forward?(queueUrl: string): Promise<unknown>;
}

const index = defineIndex('things', { fields: { title: field.keyword() } });
const syncOf = ({ table = 'things', key = 'id' }: Things) =>
  defineSync({
    transformers: [
      transformer(table, {
        index,
        key: { [key]: column.id() },
        row: z.object({ title: z.string() }),
        document: (row) => row,
      }),
    ],
    reconcile: true,
    lifecycle: { longestInvocation: '0s' },
  });
const range = (first, last, title) =>
  Array.from({ length: last - first + 1 }, (_, n) => ({ id: first + n, title }));

async function stage(create: () => Promise<Things>) {
  const things = await create();
  const test = await pipeline({ name: things.name, url: things.url }, syncOf(things));
  const { sync, cluster, queueUrl } = test;
  vi.stubEnv('TAILRACE_PREFIX', test.prefix);
  const { signal } = new AbortController();
  const catchUp = () =>
    things.forward ? things.forward(queueUrl).then(() => test.work({ untilEmpty: true })) : test.catchUp();
  const random = seeded(1);
  let version = 0;
  /** Updates, deletes, inserts and changed keys, mostly of the same few rows. */
  async function write(times: number) {
    for (let n = 0; n < times; n++) {
      const id = 1 + Math.floor(random() * 12);
      const dice = random();
      if (dice < 0.65) await things.put([{ id, title: `version ${++version} "é\\\n😀` }]);
      else if (dice < 0.85) await things.remove([id]);
      else await things.rekey(id, 1000 + ++version);
    }
  }
  return {
    ...test,
    things,
    catchUp,
    write,
    async settle() {
      const reconciler = {
        worker: { sync, cluster },
        pipeline: pipelineOf(sync, cluster, undefined, signal),
        rate: 1e4,
      };
      await reconcile({ ...reconciler, wait: true }, sync.indices);
    },
    async expectEqual() {
      const rows = await things.all();
      expect(rows.length).toBeGreaterThan(0);
      expect(await test.documents('things')).toEqual(
        Object.fromEntries(rows.map(({ id, title }) => [id, { title }])),
      );
      expect(test.outcomes.filter(({ status }) => status === 'rejected')).toEqual([]);
    },
  };
}

/** A relay that dies at the nth of its reads and confirmations, and confirms nothing from then on. */
function dyingAt(nth: number, connector) {
  let left = nth;
  const step = () => {
    if (--left < 0) throw new Error('killed');
  };
  async function openStream(...given) {
    const stream = await connector.openStream(...given);
    async function read(signal) {
      const batch = await stream.read(signal);
      step();
      return { ...batch, confirm: () => [step(), batch.confirm()] };
    }
    return stream && { ...stream, read };
  }
  return { ...connector, openStream };
}

/** What every database must do. `hasRelay` is false for one whose stream reaches the workers by itself. */
export function conforms(name: string, create: () => Promise<Things>, { hasRelay = true } = {}) {
  describe(`${name} conforms`, () => {
    it('loads its rows beside live writes, follows them, and has drift repaired', async () => {
      const { things, catchUp, write, backfill, verify, expectEqual, engine, prefix } = await stage(create);
      await things.put(range(1, 60, 'before the stream'));
      await catchUp();
      await Promise.all([backfill({ pageSize: 7, restart: true }), write(30).then(catchUp)]);
      await write(20);
      await catchUp();
      await expectEqual();
      expect(await verify('things')).toMatchObject({ missing: 0, stale: 0, surplus: 0, rejected: 0 });

      await engine.request('DELETE', `/${prefix}things/_doc/20`);
      for (const id of [21, 999])
        await engine.request('PUT', `/${prefix}things/_doc/${id}`, { body: { title: 'by hand' } });
      expect(await verify('things', { repair: true, pageSize: 9 })).toMatchObject({
        missing: 1,
        stale: 1,
        surplus: 1,
        repaired: 3,
      });
      await expectEqual();
    });

    it.runIf(hasRelay)(
      'loses nothing when its relay is killed at any point, and runs one relay at a time',
      async () => {
        const { connector, cluster, catchUp, relay, write, expectEqual } = await stage(create);
        await catchUp();
        for (const nth of [0, 1, 2, 3]) {
          await write(6);
          await relay({ awaitsHandover: true }, dyingAt(nth, connector)).catch((error) =>
            expect(error.message).toContain('killed'),
          );
        }
        const stopping = new AbortController();
        const begun = Promise.withResolvers();
        const running = relay({
          once: false,
          awaitsHandover: true,
          signal: stopping.signal,
          onProgress: begun.resolve,
        });
        await Promise.race([begun.promise, running]);
        expect(await relay()).toMatchObject({ busy: true });
        const mark = await connector.markLog(cluster);
        await expect.poll(() => connector.hasRelayed(mark, cluster)).toBe(true);
        expect((await connector.health(cluster)).line).toContain('behind');
        stopping.abort();
        await running;
        await catchUp();
        await expectEqual();
      },
    );

    it.runIf(hasRelay)(
      'is reconciled at first, and after history is lost, and later changes win, from the packaged relay',
      async () => {
        const { things, catchUp, relay, work, env, write, settle, expectEqual } = await stage(create);
        await things.put(range(1, 12, 'first'));
        await catchUp();
        await settle();
        await expectEqual();
        await things.put(range(1, 12, 'relayed'));
        const { slot } = await relay();
        await catchUp();
        await things.remove([1, 2]);
        await write(8);
        await things.loseHistory(slot);
        await catchUp();
        await settle();
        await expectEqual();
        await things.put(range(2, 12, 'after the gap'));
        await startPackagedRelay(databaseAt(things.url), things.key ?? 'id', env);
        await vi.waitFor(() => work({ untilEmpty: true }).then(expectEqual), { timeout: 60_000 });
      },
    );
  });
}
