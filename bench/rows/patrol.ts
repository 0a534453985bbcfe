import { ledgerAlias } from '../../lib/store/names.ts';
import { counted } from '../../lib/words.ts';
import type { Bench, Row } from '../harness/bench.ts';
import { buildCli, type Cli } from '../harness/cli.ts';
import { type Postgres, startPostgres, type Table } from '../harness/database.ts';
import { COUNTING, type DatabaseLoad, databaseLoadOf } from '../harness/database-load.ts';
import { engineCostOf, requestsServed } from '../harness/engine.ts';
import { type Figure, number } from '../harness/figure.ts';
import type { Usage } from '../harness/node.ts';
import { queueFor } from '../harness/pipeline.ts';
import { alternate } from '../harness/rounds.ts';
import { type Stage, tailraceStage } from '../harness/stage.ts';
import { tenfold } from './tenfold.ts';

interface Loaded {
  table: Table;
  stage: Stage;
  seconds: number;
}

interface Patrol extends Usage {
  database: DatabaseLoad;
  requests: number;
  engineSeconds: number;
}

/** By reconcile, which spreads the key ranges over the queue's workers. */
async function firstLoad(bench: Bench, cli: Cli, postgres: Postgres, rows: number): Promise<Loaded> {
  const table = await postgres.createTable(rows, { narrow: true });
  const stage = await tailraceStage(bench);
  const env = await queueFor(bench, table);
  await cli.run(stage, ['relay', '--once'], env);
  const workers = await cli.start(stage, ['work', '--workers', String(bench.concurrency)], env);
  const { seconds } = await cli.run(stage, ['reconcile', '--wait'], env);
  await workers.stop();
  // A slot's name is the server's, and the next table needs it.
  await table.client.query('select pg_drop_replication_slot(slot_name) from pg_replication_slots');
  await stage.check(table.catalogue);
  return { table, stage, seconds };
}

/** Of documents and of ledger entries, deletes included. */
async function writesTo({ engine, prefix, index }: Stage): Promise<number> {
  type Stats = { _all: { primaries: { indexing: { index_total: number; delete_total: number } } } };
  const path = `/${index},${ledgerAlias(prefix, 'products')}/_stats/indexing`;
  const { indexing } = (await engine.request<Stats>('GET', path))._all.primaries;
  return indexing.index_total + indexing.delete_total;
}

/** Throws unless it looked at every document and every row, and wrote nothing. */
async function patrolOf(bench: Bench, cli: Cli, { table, stage }: Loaded): Promise<Patrol> {
  const [writesBefore, requestsBefore] = [await writesTo(stage), await requestsServed(bench)];
  let usage!: Usage;
  let database!: DatabaseLoad;
  const { engineSeconds } = await engineCostOf(bench, async () => {
    database = await databaseLoadOf(bench, table, async () => {
      usage = await cli.run(stage, ['reconcile', '--patrol', '--wait'], { TAILRACE_DATABASE_URL: table.url });
    });
  });
  const requests = (await requestsServed(bench)) - requestsBefore;
  const writes = (await writesTo(stage)) - writesBefore;
  if (writes !== 0) throw new Error(`A patrol without drift made ${counted(writes, 'write')}.`);
  const { size } = table.catalogue;
  if (!usage.output.includes(`patrol: ${counted(size, 'document')}, ${counted(size, 'row')}`))
    throw new Error(`The patrol did not look at everything. Its last output:\n${usage.output}`);
  return { ...usage, database, requests, engineSeconds };
}

export const patrol: Row = {
  rounds: 1,
  large: true,
  async *run(bench) {
    const tenth = bench.scaled(100_000);
    const count = 10 * tenth;
    const cli = await buildCli(bench, 'bench/reconcile.config.ts');
    const postgres = await startPostgres(bench, COUNTING);
    const small = await firstLoad(bench, cli, postgres, tenth);
    const large = await firstLoad(bench, cli, postgres, count);
    const rows = `${number(count)} rows from Postgres ${postgres.version}`;
    yield {
      what: `First load of ${rows}, through the queue`,
      unit: 'rows/s',
      values: [count / large.seconds],
    };

    const [patrols, smallPatrols] = await alternate(
      bench,
      () => patrolOf(bench, cli, large),
      () => patrolOf(bench, cli, small),
      { warmUp: false },
    );
    yield {
      what: `Patrol of ${rows}, which wrote no document and no ledger entry`,
      unit: 'rows/s',
      values: patrols.map(({ seconds }) => count / seconds),
    };
    yield tenfold('peakMegabytes', 'reconcile --patrol', tenth, 'rows', [patrols, smallPatrols]);
    const load = (on: string, unit: string, of: (one: Patrol) => number): Figure => ({
      what: `Load on the ${on}, for each million rows`,
      unit,
      values: patrols.map((one) => (of(one) * 1e6) / count),
    });
    yield load('database', 'statements', ({ database }) => database.statements);
    yield load('database', 'rows read', ({ database }) => database.rowsRead);
    if (process.platform === 'linux')
      yield load('database', 's of CPU', ({ database }) => database.cpuSeconds);
    yield load('engine', 'requests', ({ requests }) => requests);
    yield load('engine', 's of CPU', ({ engineSeconds }) => engineSeconds);
  },
};
