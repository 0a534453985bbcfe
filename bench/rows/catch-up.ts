import { revisionTag } from '../data/products.ts';
import { ids, shuffled } from '../data/random.ts';
import type { Bench, Row } from '../harness/bench.ts';
import { buildCli } from '../harness/cli.ts';
import { type Postgres, startPostgres, type Table } from '../harness/database.ts';
import { number } from '../harness/figure.ts';
import type { Products } from '../harness/other-databases.ts';
import { type Pipeline, secondsToCatchUp, startTailrace, TAILRACE, writesTo } from '../harness/pipeline.ts';
import type { Variables } from '../harness/processes.ts';
import { plainStage, type Stage, tailraceStage } from '../harness/stage.ts';
import { againstPgsync, type Contest } from '../peers/contest.ts';
import { PRODUCT_NODES, preparePgsync } from '../peers/pgsync.ts';

export const ROWS_IN_TRANSACTION = 10;

/** Each side follows a table of `count` products. */
export async function productPipelines(
  bench: Bench,
  postgres: Postgres,
  count: number,
  pgsyncSettings?: Variables,
): Promise<Pick<Contest<Table, unknown>, 'tailrace' | 'startPgsync'>> {
  const [cli, bootstrap] = [await buildCli(bench), await preparePgsync(bench, pgsyncSettings)];
  return {
    tailrace: await startTailrace(bench, cli, await postgres.createTable(count), await tailraceStage(bench)),
    async startPgsync(mode) {
      const [source, stage] = [await postgres.createTable(count), await plainStage(bench)];
      const pgsync = await bootstrap(source, stage, PRODUCT_NODES);
      return { source, stage, daemons: [await pgsync.start(mode)] };
    },
  };
}

async function searchable({ engine, index }: Stage, revision: number): Promise<number> {
  await engine.request('POST', `/${index}/_refresh`);
  const body = { query: { term: { tags: revisionTag(revision) } } };
  return (await engine.request<{ count: number }>('POST', `/${index}/_count`, { body })).count;
}

/** For a round, about to begin, that changes every document. */
export async function whenAllChanged(
  { source, stage }: Pipeline<Products>,
  round: number,
): Promise<(writes: number) => Promise<boolean>> {
  const { size } = source.catalogue;
  const needed = (await writesTo(stage)) + size;
  // Counting writes first spares the engine a refresh at every look.
  return async (writes) => writes >= needed && (await searchable(stage, round + 1)) === size;
}

export async function updatesPerSecond(
  bench: Bench,
  pipeline: Pipeline<Products>,
  round: number,
): Promise<number> {
  const { source, stage } = pipeline;
  const { size } = source.catalogue;
  const seconds = await secondsToCatchUp(bench, pipeline, async () => {
    const hasCaughtUp = await whenAllChanged(pipeline, round);
    await source.update(shuffled(ids(size), round), ROWS_IN_TRANSACTION);
    return hasCaughtUp;
  });
  await stage.check(source.catalogue);
  return size / seconds;
}

export const catchUp: Row = {
  rounds: 5,
  async *run(bench) {
    const count = bench.scaled(30_000);
    const postgres = await startPostgres(bench);
    const unit = 'updates/s';
    const { ours, theirs, name } = yield* againstPgsync(bench, {
      ...(await productPipelines(bench, postgres, count)),
      measure: (pipeline, round) => updatesPerSecond(bench, pipeline, round),
      score: { of: (rate) => rate, unit, best: 'highest' },
    });
    yield {
      what: `${number(count)} updates in Postgres ${postgres.version}, ${ROWS_IN_TRANSACTION} to a transaction, until searchable`,
      unit,
      ours: { name: TAILRACE, values: ours },
      baseline: { name, values: theirs },
      target: { atLeast: 2 },
    };
  },
};
