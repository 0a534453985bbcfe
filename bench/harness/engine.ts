import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench } from './bench.ts';
import { type Cost, costOf, until } from './rounds.ts';

/** The engine keeps its process's statistics for a second. */
const CACHED_MS = 1020;
const QUIET_CORES = 0.1;
/** An engine that others use never goes quiet. */
const MOST_LOOKS = 10;

export interface EngineCost extends Cost {
  /** The CPU of all nodes, with the merges that the work left behind. */
  engineSeconds: number;
}

async function sumOver<Node>({ engine }: Bench, stats: string, of: (node: Node) => number): Promise<number> {
  const { nodes } = await engine.request<{ nodes: Record<string, Node> }>('GET', `/_nodes/stats/${stats}`);
  return Object.values(nodes).reduce((sum, node) => sum + of(node), 0);
}

function merged(bench: Bench): Promise<void> {
  type Node = { indices: { merges: { current: number } } };
  const merges = (): Promise<number> =>
    sumOver<Node>(bench, 'indices/merge', (n) => n.indices.merges.current);
  return until(bench, 'the engine has merged', async () => (await merges()) === 0);
}

let readAt = Number.NEGATIVE_INFINITY;

/** Waits until a reading would be fresh. */
async function cpuSeconds(bench: Bench): Promise<number> {
  await sleep(Math.max(0, readAt + CACHED_MS - performance.now()), undefined, { signal: bench.signal });
  type Node = { process: { cpu: { total_in_millis: number } } };
  const millis = await sumOver<Node>(bench, 'process', (node) => node.process.cpu.total_in_millis);
  readAt = performance.now();
  return millis / 1000;
}

/** Waits out what the other side, or a check, left the engine to do. Returns its CPU time so far. */
export async function quiet(bench: Bench): Promise<number> {
  await merged(bench);
  let before = await cpuSeconds(bench);
  for (let look = 1; ; look++) {
    const now = await cpuSeconds(bench);
    if (now - before < QUIET_CORES) return now;
    if (look === MOST_LOOKS) {
      console.error('  The engine did not go quiet, so this round is measured beside other work.');
      return now;
    }
    before = now;
  }
}

export async function engineCostOf(bench: Bench, work: () => unknown): Promise<EngineCost> {
  const before = await quiet(bench);
  const cost = await costOf(work);
  await merged(bench);
  return { ...cost, engineSeconds: (await cpuSeconds(bench)) - before };
}

/** So far, by all nodes, apart from the requests for statistics that measuring makes. */
export async function requestsServed({ engine }: Bench): Promise<number> {
  type Usage = { nodes: Record<string, { rest_actions: Record<string, number> }> };
  const { nodes } = await engine.request<Usage>('GET', '/_nodes/usage');
  return Object.values(nodes)
    .flatMap(({ rest_actions }) => Object.entries(rest_actions))
    .reduce((sum, [action, count]) => sum + (/^nodes_(stats|usage)/.test(action) ? 0 : count), 0);
}
