import { ids, shuffled } from '../data/random.ts';
import type { Row } from '../harness/bench.ts';
import { buildCli } from '../harness/cli.ts';
import { quiet } from '../harness/engine.ts';
import { number } from '../harness/figure.ts';
import { mysqlServer } from '../harness/other-databases.ts';
import { startTailrace, TAILRACE, untilCaughtUp } from '../harness/pipeline.ts';
import { finished } from '../harness/processes.ts';
import { alternate, costOf } from '../harness/rounds.ts';
import { plainStage, type Stage, tailraceStage } from '../harness/stage.ts';
import { configurePgsync, PGSYNC, PRODUCT_NODES } from '../peers/pgsync.ts';
import { inVenv } from '../peers/python.ts';
import { rowsPerSecond } from './backfill.ts';
import { ROWS_IN_TRANSACTION, updatesPerSecond, whenAllChanged } from './catch-up.ts';

/** On MySQL, PGSync polls: each run writes the whole table again, and then replays the log since its last. */
export const mysql: Row = {
  rounds: 3,
  async *run(bench) {
    const count = bench.scaled(30_000);
    const [cli, server] = [await buildCli(bench), await mysqlServer(bench)];
    const configure = await configurePgsync(bench, { PG_DRIVER: 'pymysql', USE_UTF8MB4: 'true' });
    const [ourTable, theirTable] = [await server.createTable(count), await server.createTable(count)];
    async function pgsyncInto(stage: Stage) {
      const schema = new URL(theirTable.url).pathname.slice(1);
      const env = await configure(theirTable.url, stage, { ...PRODUCT_NODES, schema });
      return () => bench.workspace.run(inVenv('pgsync'), [], { env });
    }

    const loads = await alternate(
      bench,
      async () => {
        const stage = await tailraceStage(bench);
        return rowsPerSecond(ourTable, stage, () =>
          cli.run(stage, ['backfill'], { TAILRACE_DATABASE_URL: ourTable.url }),
        );
      },
      async () => {
        const stage = await plainStage(bench);
        const start = await pgsyncInto(stage);
        return rowsPerSecond(theirTable, stage, () => finished('pgsync', start()));
      },
    );
    yield {
      what: `Backfill of ${number(count)} rows from ${server.name}`,
      unit: 'rows/s',
      ours: { name: 'Tailrace', values: loads[0] },
      baseline: { name: `${PGSYNC}, first sync`, values: loads[1] },
    };

    const tailrace = await startTailrace(bench, cli, ourTable, await tailraceStage(bench));
    const pgsync = { source: theirTable, stage: await plainStage(bench), daemons: [] };
    const start = await pgsyncInto(pgsync.stage);
    await finished('pgsync', start());
    const updates = await alternate(
      bench,
      (round) => updatesPerSecond(bench, tailrace, round),
      async (round) => {
        const hasCaughtUp = await whenAllChanged(pgsync, round);
        await theirTable.update(shuffled(ids(count), round), ROWS_IN_TRANSACTION);
        await quiet(bench);
        // Its replay of the log comes after every row is searchable, so it is not timed.
        const running = start();
        const { seconds } = await costOf(() => untilCaughtUp(bench, pgsync, hasCaughtUp));
        await running.kill();
        await pgsync.stage.check(theirTable.catalogue);
        return count / seconds;
      },
    );
    yield {
      what: `${number(count)} updates in ${server.name}, ${ROWS_IN_TRANSACTION} to a transaction, until searchable`,
      unit: 'updates/s',
      ours: { name: TAILRACE, values: updates[0] },
      baseline: { name: `${PGSYNC}, one run`, values: updates[1] },
    };
  },
};
