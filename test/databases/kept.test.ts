import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { pollQueue } from '../../lib/aws/queue/poll.ts';
import type { Log } from '../../lib/databases/kept/log.ts';
import { readPlace } from '../../lib/databases/kept/place.ts';
import { relayingFrom, trialStreamOf } from '../../lib/databases/kept/relaying.ts';
import { writeNote } from '../../lib/store/notes.ts';
import { pause } from '../../lib/timeouts.ts';
import { createQueue } from '../../lib/tooling/local/queue.ts';
import { harness, openHarness } from '../support/harness.ts';
import { streamOptions } from './pipeline.ts';

const index = defineIndex('things', { fields: { title: field.keyword() } });
const syncOf = (...tables: string[]) =>
  defineSync({
    transformers: tables.map((table) =>
      transformer(table, {
        index,
        key: 'id',
        idPrefix: table,
        row: z.object({ title: z.string() }),
        document: (row) => row,
      }),
    ),
  });

describe('a place that is kept in the control index', () => {
  const engine = openHarness();
  beforeAll(() => engine.apply(syncOf('a')));
  afterAll(engine.close);

  /** A relay on a log whose places are numbers, and which is idle. */
  async function start(slot: string, { how = 'resumed', sync = syncOf('a'), ...options } = {}) {
    const seen = { gaps: [], reading: undefined };
    const log: Log<number> = {
      name: 'the log',
      locate: async (_, stored) =>
        stored === undefined || how === 'lost' ? { where: 100, how: 'lost' } : { where: stored, how },
      async open(_, reading) {
        seen.reading = reading;
        return {
          read: (signal) => pause(30_000, signal).then(() => ({ changes: [] })),
          close: async () => {},
        };
      },
    };
    const stream = await relayingFrom(log).openStream(sync, {
      ...streamOptions(slot, { staysTaken: true }),
      cluster: () => engine.cluster,
      onGap: async (...gap) => void seen.gaps.push(gap),
      ...options,
    });
    if (stream) onTestFinished(stream.close);
    return stream && { ...stream, ...seen.reading, gaps: seen.gaps };
  }

  it('goes on from what was confirmed, and begins a new era when the log is renumbered or lost', async () => {
    const first = await start('eras');
    expect(first.gaps).toEqual([['started']]);
    first.confirm(150, Date.now());
    await first.close();
    const runs = [];
    for (const how of ['resumed', 'renumbered', 'lost']) {
      runs.push(await start('eras', { how }));
      await runs.at(-1).close();
    }
    expect(runs).toMatchObject([
      { where: 150, gaps: [], era: first.era },
      { where: 150, gaps: [] },
      { where: 100, gaps: [['lost']] },
    ]);
    expect(runs[1].era).toBeGreaterThan(first.era);
    expect(runs[2].era).toBeGreaterThan(runs[1].era);
  });

  it('reports a gap again if it could not be sent', async () => {
    await (await start('unsent')).close();
    await expect(
      start('unsent', { how: 'lost', onGap: vi.fn().mockRejectedValue(new Error('no queue')) }),
    ).rejects.toThrow('no queue');
    expect((await start('unsent', { how: 'lost' })).gaps).toEqual([['lost']]);
  });

  it('is taken once its lease has run out, and the relay that had it then fails, and moves it no more', async () => {
    const frozen = await start('lease');
    expect(await start('lease')).toBeUndefined();
    const { content } = await readPlace(engine.cluster, 'lease');
    // Another holder, or the first would take the note for a write of its own, and renew it.
    await writeNote(engine.cluster, 'relay:lease', { ...content, holder: 'dead', until: Date.now() - 1 });
    expect(await start('lease')).toMatchObject({ where: 100, era: frozen.era });
    frozen.confirm(999, Date.now());
    await expect(frozen.read(new AbortController().signal)).rejects.toThrow('Another relay has taken');
    await frozen.close();
    expect((await readPlace(engine.cluster, 'lease')).content.progress.where).toBe(100);
    expect(await start('lease')).toBeUndefined();
  });

  it('is waited for by a command, if its relay has been killed', async () => {
    await (await start('killed')).close();
    const { content } = await readPlace(engine.cluster, 'killed');
    await writeNote(engine.cluster, 'relay:killed', { ...content, until: Date.now() + 2_000 });
    expect(await start('killed', { staysTaken: () => pause(1_100).then(() => true) })).toMatchObject({
      where: 100,
    });
  });

  it('is refused to a relay for another queue', async () => {
    await (await start('queue')).close();
    await expect(start('queue', { queueUrl: 'http://127.0.0.1/0/other' })).rejects.toThrow(
      'Set TAILRACE_SLOT',
    );
  });

  it('is handed to a relay of a new configuration, which says which tables it has only just started on', async () => {
    const old = await start('handover');
    old.confirm(120, Date.now());
    old.superseded.addEventListener('abort', old.close);
    expect(await start('handover', { sync: syncOf('a', 'b') })).toMatchObject({
      where: 120,
      gaps: [['started', ['b']]],
    });
  });

  it('is new without a word in a trial, which still hears what its log misses later', async () => {
    const { url: queueUrl } = await createQueue(
      process.env.AWS_ENDPOINT_URL_SQS ?? '',
      `${engine.prefix}trial`,
    );
    const log: Log<number> = {
      name: 'the log',
      locate: async () => ({ where: 1, how: 'lost' }),
      async open(_sync, _from, { warn, onGap }) {
        warn('missed');
        await onGap('lost', ['a']);
        return { close: async () => {} };
      },
    };
    const [warn, handler] = [vi.fn(), vi.fn(async () => ({ batchItemFailures: [] }))];
    const { signal } = new AbortController();
    const stream = await trialStreamOf(log)(syncOf('a'), {
      slot: 'trial',
      cluster: () => engine.cluster,
      queueUrl,
      signal,
      warn,
    });
    await stream.close();
    await pollQueue({ queueUrl, handler, signal, untilEmpty: true });
    expect(warn.mock.calls).toEqual([['missed']]);
    expect(handler.mock.calls.flatMap(([{ Records }]) => Records)).toMatchObject([
      { body: expect.stringContaining('lost') },
    ]);
  });

  it('needs the control index, and does not make one', async () => {
    const { cluster, engine: bare, prefix } = await harness();
    await expect(start('missing', { cluster: () => cluster })).rejects.toThrow('Run `tailrace apply`');
    expect(await bare.request('GET', `/${prefix}*`)).toEqual({});
  });
});
