import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { type Running, startInWorkspace, type Workspace } from '../../lib/tooling/local/workspace.ts';
import { type Fault, type Seen, startProxy } from '../../test/support/proxy.ts';
import type { Jobs } from './jobs.ts';
import { WORKERS } from './limits.ts';
import { isPlain, type Network } from './network.ts';
import type { Defer, Services } from './stage.ts';

/** A process that is started again whenever it ends. */
export interface Member {
  name: string;
  kills: number;
  /** Has it killed with SIGKILL in the middle of its `nth` request from now that `counts`, which still arrives. */
  doom(nth: number, counts?: (request: Seen) => boolean): void;
  /** Ends it now, as a deploy does. */
  replace(): Promise<void>;
  output(): string;
}

export interface Crew {
  workers: Member[];
  relay: Member;
  lifecycle: Member;
}

interface Setting {
  stage: Services;
  network: Network;
  /** What happens to requests to the queue. */
  queueFault: Fault;
  jobs?: Jobs;
  defer: Defer;
  note(line: string): void;
}

type Role = 'worker' | 'relay' | 'lifecycle';

const RESTART_PAUSE_MS = 200;

/** The processes under test. Each has proxies of its own, to one of the nodes and to the queue. */
export async function startCrew(setting: Setting): Promise<Crew> {
  const { workspace, stop } = await startInWorkspace({}, async (workspace) => ({ workspace }));
  setting.defer(stop);
  const start = (role: Role, nth = 0): Promise<Member> => startMember(setting, workspace, role, nth);
  return {
    workers: await Promise.all(Array.from({ length: WORKERS }, (_, nth) => start('worker', nth))),
    relay: await start('relay'),
    lifecycle: await start('lifecycle'),
  };
}

async function startMember(setting: Setting, workspace: Workspace, role: Role, nth: number): Promise<Member> {
  const { stage, network, queueFault, jobs, defer, note } = setting;
  const script = fileURLToPath(new URL(`./processes/${role}.ts`, import.meta.url));
  let running: Running;
  let killed: Running | undefined;
  const dooms = new Set<{ left: number; counts(request: Seen): boolean }>();
  let dismissed = false;
  const member: Member = {
    name: role,
    kills: 0,
    doom(left, counts = isWork) {
      dooms.add({ left, counts });
    },
    async replace() {
      killed = running;
      await running.kill();
    },
    output: () => running.output(),
  };

  const isWork = (request: Seen): boolean =>
    role === 'relay' || !(request.headers['x-amz-target'] || isPlain(request));
  const deadly =
    (fault: Fault): Fault =>
    async (request, pass) => {
      jobs?.see(request);
      const due =
        killed === running ? [] : [...dooms].filter((one) => one.counts(request) && --one.left === 0);
      if (due.length > 0) {
        for (const one of due) dooms.delete(one);
        await member.replace();
        member.kills++;
      }
      return fault(request, pass);
    };
  const node = stage.nodes[nth % stage.nodes.length];
  const engine = await startProxy(node?.url ?? stage.engineUrl, deadly(network.carry));
  const queue = await startProxy(stage.queueEndpoint, deadly(queueFault));

  async function supervise(): Promise<void> {
    while (!dismissed) {
      const env = {
        ...process.env,
        TAILRACE_URL: engine.url,
        AWS_ENDPOINT_URL_SQS: queue.url,
        CHAOS_DIRECTORY: workspace.directory,
        CHAOS_RELEASE: JSON.stringify(stage.release),
      };
      running = workspace.run(process.execPath, ['--conditions=tailrace-source', script], { env });
      await running.succeeded;
      if (dismissed) return;
      if (killed !== running)
        note(`A ${role} ended by itself, and is started again. Its last output:\n${running.output()}`);
      await sleep(RESTART_PAUSE_MS);
    }
  }
  const supervised = supervise();
  defer(async () => {
    dismissed = true;
    await Promise.all([running.kill(), supervised, engine.close(), queue.close()]);
  });
  return member;
}
