import { startQueue } from '../../lib/tooling/local/queue.ts';
import { ids, shuffled } from '../data/random.ts';
import type { Bench, Row } from '../harness/bench.ts';
import { buildCli } from '../harness/cli.ts';
import { type Figure, number } from '../harness/figure.ts';
import { compiled, ROOT, runNode, type Usage } from '../harness/node.ts';
import { mongodbServer, mysqlServer, type Server } from '../harness/other-databases.ts';
import { alternate } from '../harness/rounds.ts';
import { tailraceStage } from '../harness/stage.ts';

const ROWS_IN_TRANSACTION = 100;

/** Both run as commands over the same backlog, less the time that each takes for one change. */
async function againstDriver(
  bench: Bench,
  server: Server,
  count: number,
  driver: string,
  config?: string,
): Promise<Figure> {
  const [cli, table, stage] = [
    await buildCli(bench, config),
    await server.createTable(count, { narrow: true }),
    await tailraceStage(bench),
  ];
  /** To a new queue, since one that held every round's messages would take ever more of the machine. */
  async function relay(): Promise<Usage> {
    const queue = await startQueue();
    try {
      const { url } = await queue.createQueue('bench');
      const env = { ...queue.environment, TAILRACE_DATABASE_URL: table.url, TAILRACE_QUEUE_URL: url };
      return await cli.run(stage, ['relay', '--once'], env);
    } finally {
      await queue.stop();
    }
  }
  await relay();
  const backlogs = new Map<number, string>();
  /** Whichever side goes first in a round has the backlog written. Returns where it starts. */
  async function backlogOf(round: number): Promise<string> {
    if (!backlogs.has(round)) {
      backlogs.set(round, await table.logEnd());
      await table.update(shuffled(ids(count), round), ROWS_IN_TRANSACTION);
    }
    return backlogs.get(round) as string;
  }
  async function secondsToRelay(changes: number): Promise<number> {
    const { seconds, output } = await relay();
    if (output.includes(`Sent ${changes} change`)) return seconds;
    throw new Error(`The relay did not send ${changes} changes: ${output}`);
  }
  const [ours, theirs] = await alternate(
    bench,
    async (round) => {
      await backlogOf(round);
      const seconds = await secondsToRelay(count);
      await table.update([1], 1);
      return count / (seconds - (await secondsToRelay(1)));
    },
    async (round) => {
      const args = [compiled(bench, 'driver'), ROOT, table.url, await backlogOf(round)];
      const secondsFor = async (changes: number) =>
        (await runNode(bench, [...args, String(changes)], {})).seconds;
      return count / ((await secondsFor(count)) - (await secondsFor(1)));
    },
    { warmUp: false },
  );
  return {
    what: `${number(count)} updates of narrow rows in ${server.name}, ${ROWS_IN_TRANSACTION} at a time, from the log to the local queue`,
    unit: 'changes/s',
    ours: { name: 'tailrace relay --once', values: ours },
    baseline: { name: `${driver}, only reading`, values: theirs },
    target: { atLeast: 0.5 },
  };
}

export const relays: Row = {
  rounds: 5,
  async *run(bench) {
    // Enough for either side to run for seconds, since both start slowly.
    yield await againstDriver(bench, await mysqlServer(bench), bench.scaled(500_000), 'zongji');
    yield await againstDriver(
      bench,
      await mongodbServer(bench),
      bench.scaled(40_000),
      'mongodb',
      'bench/mongodb.config.ts',
    );
  },
};
