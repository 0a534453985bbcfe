import { startQueue } from '../../lib/tooling/local/queue.ts';
import type { Bench } from './bench.ts';
import type { Cli } from './cli.ts';
import { quiet } from './engine.ts';
import type { Daemon, Variables } from './processes.ts';
import { costOf, until } from './rounds.ts';
import type { Stage } from './stage.ts';

export const TAILRACE = 'Tailrace (relay, local queue, work)';

const STALLED_SECONDS = 30;

/** A database, an index that equals it, and the running processes that keep it so. */
export interface Pipeline<Source> {
  source: Source;
  stage: Stage;
  daemons: Daemon[];
}

/** Starts a queue, and returns the variables that name it and the database. */
export async function queueFor(bench: Bench, source: { url: string }): Promise<Variables> {
  const queue = await startQueue();
  bench.defer(queue.stop);
  const { url, deadLetterUrl } = await queue.createQueue('bench', { visibilityTimeout: 360 });
  return {
    ...queue.environment,
    TAILRACE_DATABASE_URL: source.url,
    TAILRACE_QUEUE_URL: url,
    TAILRACE_DEAD_LETTER_QUEUE_URL: deadLetterUrl,
  };
}

export async function startTailrace<Source extends { url: string }>(
  bench: Bench,
  cli: Cli,
  source: Source,
  stage: Stage,
): Promise<Pipeline<Source>> {
  const env = await queueFor(bench, source);
  await cli.run(stage, ['relay', '--once'], env);
  await cli.run(stage, ['backfill'], env);
  const work = ['work', '--workers', String(bench.concurrency)];
  const daemons = [await cli.start(stage, ['relay'], env), await cli.start(stage, work, env)];
  return { source, stage, daemons };
}

export async function writesTo({ engine, index }: Stage): Promise<number> {
  type Stats = { _all: { primaries: { indexing: { index_total: number } } } };
  return (await engine.request<Stats>('GET', `/${index}/_stats/indexing`))._all.primaries.indexing
    .index_total;
}

/** Is told how many writes the index has had. */
type HasCaughtUp = (writes: number) => boolean | Promise<boolean>;

/** Throws if a process ends, or if the writes stop too soon. */
export function untilCaughtUp(
  bench: Bench,
  { stage, daemons }: Pipeline<unknown>,
  hasCaughtUp: HasCaughtUp,
): Promise<void> {
  let last = { writes: -1, at: 0 };
  return until(bench, `${stage.index} has caught up`, async () => {
    for (const daemon of daemons) daemon.output();
    const writes = await writesTo(stage);
    if (writes !== last.writes) last = { writes, at: Date.now() };
    if (await hasCaughtUp(writes)) return true;
    if (Date.now() - last.at < STALLED_SECONDS * 1000) return false;
    throw new Error(`${stage.index} still has wrong documents, ${STALLED_SECONDS} s after its last write.`);
  });
}

/** The processes are suspended while the backlog is written, so neither their start nor the writing is timed. */
export async function secondsToCatchUp(
  bench: Bench,
  pipeline: Pipeline<unknown>,
  writeBacklog: () => Promise<HasCaughtUp>,
): Promise<number> {
  for (const daemon of pipeline.daemons) daemon.signal('SIGSTOP');
  const hasCaughtUp = await writeBacklog();
  await quiet(bench);
  const { seconds } = await costOf(async () => {
    for (const daemon of pipeline.daemons) daemon.signal('SIGCONT');
    await untilCaughtUp(bench, pipeline, hasCaughtUp);
    await pipeline.stage.refresh();
  });
  return seconds;
}
