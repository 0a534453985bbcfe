import { setTimeout as sleep } from 'node:timers/promises';
import type { Member } from './crew.ts';
import { releaseOf } from './deployed.ts';
import { rebuildPhase } from './observe.ts';
import type { AnyRun } from './run.ts';

/** Long enough for the other nodes to promote their replicas and take writes. */
const NODE_DOWN_MS = 5_000;

export async function kill({ until }: AnyRun, member: Member, nthRequest: number): Promise<void> {
  const { kills } = member;
  member.doom(nthRequest);
  await until(`a ${member.name} to send the request that kills it`, () => member.kills > kills);
}

/** Kills the engine's nodes in turn, and starts each again. */
export function nodeKiller({ stage, options, until, note }: AnyRun): {
  kill(): Promise<void>;
  kills(): number;
} {
  const { nodes, cluster } = stage;
  let kills = 0;
  async function killNode(): Promise<void> {
    const at = (options.seed + kills) % nodes.length;
    const phases = await Promise.all(
      releaseOf(stage.release).indices.map(async ({ name: index }) => {
        const phase = await rebuildPhase(stage, index).catch(() => undefined);
        return phase ? `, in the ${phase} phase of ${index}` : '';
      }),
    );
    await nodes[at]?.kill();
    kills++;
    note(`Killed engine node ${at + 1}${phases.join('')}.`);
    if (nodes.length > 1) await sleep(NODE_DOWN_MS);
    await nodes[at]?.restart();
    const query = { wait_for_status: 'green', wait_for_nodes: nodes.length, timeout: '1s' };
    await until('a green cluster', () => cluster.engine.request('GET', '/_cluster/health', { query }));
    note(`Engine node ${at + 1} is back.`);
  }
  return { kill: killNode, kills: () => kills };
}
