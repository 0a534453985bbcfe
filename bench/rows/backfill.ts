import type { Row } from '../harness/bench.ts';
import { buildCli } from '../harness/cli.ts';
import { startPostgres, type Table } from '../harness/database.ts';
import { number } from '../harness/figure.ts';
import { alternate, costOf } from '../harness/rounds.ts';
import { plainStage, type Stage, tailraceStage } from '../harness/stage.ts';
import { PGSYNC, PRODUCT_NODES, preparePgsync } from '../peers/pgsync.ts';

export async function rowsPerSecond(
  { catalogue }: Pick<Table, 'catalogue'>,
  stage: Stage,
  load: () => Promise<unknown>,
): Promise<number> {
  const { seconds } = await costOf(() => load().then(stage.refresh));
  await stage.check(catalogue);
  await stage.remove();
  return catalogue.size / seconds;
}

/** Each is timed as a command, from its start. `tailrace apply` and PGSync's `bootstrap` come before. */
export const backfill: Row = {
  rounds: 5,
  async *run(bench) {
    const count = bench.scaled(50_000);
    const [cli, bootstrap] = [await buildCli(bench), await preparePgsync(bench)];
    const postgres = await startPostgres(bench);
    const table = await postgres.createTable(count);
    const [ours, theirs] = await alternate(
      bench,
      async () => {
        const stage = await tailraceStage(bench);
        return rowsPerSecond(table, stage, () =>
          cli.run(stage, ['backfill'], { TAILRACE_DATABASE_URL: table.url }),
        );
      },
      async () => {
        const stage = await plainStage(bench);
        return rowsPerSecond(table, stage, (await bootstrap(table, stage, PRODUCT_NODES)).runOnce);
      },
    );
    yield {
      what: `Backfill of ${number(count)} rows from Postgres ${postgres.version}`,
      unit: 'rows/s',
      ours: { name: 'Tailrace', values: ours },
      baseline: { name: `${PGSYNC}, first sync`, values: theirs },
      target: { atLeast: 1.4 },
    };
  },
};
