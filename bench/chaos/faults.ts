import { seeded, shuffled } from '../../test/support/random.ts';
import { faultsFor } from './limits.ts';
import { NETWORK_FAULTS } from './network.ts';
import { releaseAndTruncate } from './release.ts';
import type { AnyRun, Run } from './run.ts';
import { kill, nodeKiller } from './strikes.ts';

const CHANGES_PER_ROUND = 20_000;
const CHANGES_PER_ENGINE_KILL = 50_000;
const REQUESTS_PER_SPELL = 15;

type Step = () => Promise<void>;

/** Injects the seed's faults into the shop, and returns how many there were of each kind. */
export async function injectFaults(run: Run): Promise<Record<string, number>> {
  const [replicationCuts, faults] = await Promise.all([
    cutReplication(run, faultsFor(run.options.changes, CHANGES_PER_ROUND)),
    injectCommonFaults(run, (killNode) => releaseAndTruncate(run, killNode)),
  ]);
  return { ...faults, 'replication streams cut': replicationCuts };
}

/** Those that need no particular database. `release` deploys the second release, and kills the engine once. */
export async function injectCommonFaults(
  run: AnyRun,
  release: (killNode: Step) => Promise<void>,
): Promise<Record<string, number>> {
  const { crew, network, options } = run;
  const rounds = faultsFor(options.changes, CHANGES_PER_ROUND);
  const engine = nodeKiller(run);
  const laterKills = repeated([engine.kill], faultsFor(options.changes, CHANGES_PER_ENGINE_KILL) - 1);
  await Promise.all([
    release(engine.kill).then(() => spread(run, laterKills)),
    killCrew(run, rounds),
    disturbNetwork(run, 3 * rounds),
  ]);
  return {
    'workers killed': crew.workers.reduce((sum, { kills }) => sum + kills, 0),
    'relays killed': crew.relay.kills,
    'lifecycle runners killed': crew.lifecycle.kills,
    'engine nodes killed': engine.kills(),
    ...Object.fromEntries(NETWORK_FAULTS.map((kind) => [kind, network.struck.get(kind) ?? 0])),
  };
}

/** Spreads the steps over the workload. By changes and not by time, so a slow machine gets no more of them. */
export async function spread({ until, progress }: AnyRun, steps: readonly Step[]): Promise<void> {
  for (const [at, step] of steps.entries()) {
    await until('the relay to send more changes', () => progress() >= (at + 1) / (steps.length + 1));
    await step();
  }
}

export const repeated = <T>(items: readonly T[], times: number): T[] => Array(times).fill(items).flat();

function killCrew(run: AnyRun, rounds: number): Promise<void> {
  const { crew, options } = run;
  const random = seeded(options.seed);
  const victims = shuffled(repeated([...crew.workers, crew.relay, crew.lifecycle], rounds), options.seed);
  return spread(
    run,
    victims.map((member) => () => kill(run, member, 1 + Math.floor(random() * 12))),
  );
}

function disturbNetwork(run: AnyRun, rounds: number): Promise<void> {
  const { network, options, until } = run;
  return spread(
    run,
    shuffled(repeated(NETWORK_FAULTS, rounds), options.seed).map((kind) => () => {
      network.disturb(kind, REQUESTS_PER_SPELL);
      return until(`enough ${kind}`, () => network.isCalm);
    }),
  );
}

async function cutReplication(run: Run, times: number): Promise<number> {
  const terminate = 'select pg_terminate_backend(active_pid) from pg_replication_slots where active';
  let cuts = 0;
  const cut: Step = async () => {
    await run.until('a stream to cut', async () => (await run.stage.database.query(terminate)).rowCount);
    cuts++;
  };
  await spread(run, repeated([cut], times));
  return cuts;
}
