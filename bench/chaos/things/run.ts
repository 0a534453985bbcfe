import { chosenConnector } from '../../../lib/databases/registry.ts';
import { runRelay } from '../../../lib/databases/relay/relay.ts';
import { applyIndices } from '../../../lib/maintenance/apply/apply.ts';
import { readControl } from '../../../lib/store/control-index.ts';
import { seeded } from '../../../test/support/random.ts';
import { startCrew } from '../crew.ts';
import { injectCommonFaults, repeated, spread } from '../faults.ts';
import { showingOutput, withinTimeLimit } from '../frame.ts';
import { faultsFor } from '../limits.ts';
import { Network } from '../network.ts';
import { messagesIn } from '../observe.ts';
import type { AnyRun, Options } from '../run.ts';
import { startServices } from '../stage.ts';
import { kill } from '../strikes.ts';
import { driftOf, hitsIn } from './compare.ts';
import { type Outcome, outcomeOf } from './report.ts';
import { LOGGED, RELOADED, thingsOf } from './sync.ts';
import { mongodbTable, mysqlTable, type Table } from './tables.ts';
import { write } from './workload.ts';

const CHANGES_PER_CUT = 20_000;

/** One run for a database without a slot: a table of things, under the faults of the shop's run. */
export function runThings(options: Options, note: AnyRun['note']): Promise<Outcome> {
  return withinTimeLimit(options, async (defer, until) => {
    const stage = await startServices(options, defer);
    const { cluster, queue } = stage;
    const table = await (options.database === 'mysql' ? mysqlTable : mongodbTable)(defer);
    process.env.TAILRACE_DATABASE_URL = table.url;
    const [sync, connector] = [thingsOf(stage.release), await chosenConnector()];
    await applyIndices(cluster, sync);
    const { signal } = new AbortController();
    await runRelay(connector, sync, {
      queueUrl: queue.url,
      cluster: () => cluster,
      once: true,
      signal,
      warn() {},
    });

    const network = new Network(seeded(options.seed));
    const crew = await startCrew({ stage, network, queueFault: network.carry, defer, note });
    const written = { changes: 0, isOver: false };
    const run: AnyRun = {
      options,
      stage,
      crew,
      network,
      until,
      note,
      progress: () => written.changes / options.changes,
    };
    const hasRelayed = (time: number): Promise<boolean> => connector.hasRelayed(String(time), cluster);
    note('Writing, under faults.');
    const happened = happen(run, table).finally(() => {
      written.isOver = true;
    });
    const [faults] = await Promise.all([happened, write(run, table, written, hasRelayed)]).catch(
      showingOutput(run),
    );

    note('Waiting for the queue to empty.');
    const end = Date.now() + 1_000;
    await until('the relay to reach the end of the log', () => hasRelayed(end));
    await until('an empty queue', async () => (await messagesIn(queue.url)) === 0);
    const things = await table.all();
    const drift = await Promise.all(
      [LOGGED, RELOADED].map(async (index) => driftOf(things, await hitsIn(cluster, index))),
    );
    return outcomeOf(written.changes, things.length, faults, drift, await messagesIn(queue.deadLetterUrl));
  });
}

async function happen(run: AnyRun, table: Table): Promise<Record<string, number>> {
  const { options, until, progress } = run;
  const cuts = faultsFor(options.changes, CHANGES_PER_CUT);
  const [faults] = await Promise.all([
    injectCommonFaults(run, (killNode) => release(run, killNode)),
    spread(run, repeated([() => until('a stream to cut', table.cutStream)], cuts)),
    until('all the changes', () => progress() >= 1),
  ]);
  return { ...faults, 'streams cut': cuts };
}

async function release(run: AnyRun, killNode: () => Promise<void>): Promise<void> {
  const { stage, crew, until, progress, note } = run;
  const control = () => readControl(stage.cluster, LOGGED);
  await until('the time for the release', () => progress() >= 0.1);
  stage.release = { ...stage.release, isSecond: true };
  await kill(run, crew.lifecycle, 1);
  await until('the rebuild to begin', async () => (await control()).lastNumber > 1);
  await Promise.all([...crew.workers, crew.relay].map((member) => member.replace()));
  await killNode();
  await until('the rebuild to switch', async () => (await control()).generations[0]?.number !== 1);
  note('The rebuild has switched.');
}
