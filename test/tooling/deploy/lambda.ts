import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { unzipSync } from 'fflate';
import { FUNCTIONS, resolved, type Stack } from './stack.ts';

const runtime = (module: string, exported: string) => `
  const { ${exported} } = await import('./${module}.mjs');
  process.on('disconnect', () => process.exit());
  process.on('message', ({ event, remainingMs }) => {
    const deadline = Date.now() + remainingMs;
    ${exported}(event, { getRemainingTimeInMillis: () => deadline - Date.now() }).then(
      (result) => process.send({ result }),
      (error) => process.send({ error: String(error) }),
    );
  });`;

export interface Surroundings {
  /** Stands for what CloudFormation would create. */
  references: Record<string, string>;
  awsUrl: string;
  /** Beside the template's. */
  variables?: Record<string, string>;
  /** Told of each line of the logs and metrics. */
  onLine?(line: string): void;
}

/**
 * Runs a stack's functions as Lambda would: in the unpacked zip, with the template's handler and variables only.
 * A process takes one invocation at a time, and is kept for the next.
 */
export function startLambda(stack: Stack, { references, awsUrl, variables, onLine }: Surroundings) {
  const unpacked = mkdtempSync(join(tmpdir(), 'lambda-'));
  for (const name of FUNCTIONS) {
    for (const [path, contents] of Object.entries(unzipSync(stack.zip(name)))) {
      mkdirSync(dirname(join(unpacked, name, path)), { recursive: true });
      writeFileSync(join(unpacked, name, path), contents);
    }
  }
  const { Resources } = resolved(stack.json, references);
  const idle = new Map(FUNCTIONS.map((name): [string, ChildProcess[]] => [name, []]));
  const running = new Set<Promise<unknown>>();

  function coldStart(name: string) {
    const { Handler } = stack.lambda(name);
    const { Environment } = Object.values(Resources).find(
      (it) => it.Properties.Handler === Handler,
    ).Properties;
    const [module, exported] = Handler.split('.');
    const child = spawn(process.execPath, ['--input-type=module', '--eval', runtime(module, exported)], {
      cwd: join(unpacked, name),
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      env: {
        ...Environment.Variables,
        ...variables,
        AWS_ENDPOINT_URL: awsUrl,
        AWS_REGION: 'us-east-1',
        AWS_ACCESS_KEY_ID: name,
        AWS_SECRET_ACCESS_KEY: 'local',
        AWS_EC2_METADATA_DISABLED: 'true',
      },
    });
    for (const input of [child.stdout, child.stderr])
      createInterface({ input }).on('line', (line) => onLine?.(line));
    return child;
  }

  async function run(name: string, event: object, remainingMs: number) {
    const child = idle.get(name).pop() ?? coldStart(name);
    const ended = new AbortController();
    child.send({ event, remainingMs });
    const [{ result, error }] = await Promise.race([
      once(child, 'message', ended),
      once(child, 'exit', ended).then(([code]) => [{ error: `It exited with ${code}.` }]),
    ]).finally(() => ended.abort());
    if (child.connected) idle.get(name).push(child);
    if (error) throw new Error(`${name}: ${error}`);
    return result;
  }

  return {
    invoke(name: string, event: object = { 'detail-type': 'Scheduled Event' }, remainingMs = 60_000) {
      const invocation = run(name, event, remainingMs).finally(() => running.delete(invocation));
      running.add(invocation);
      return invocation;
    },

    /** As after a deploy: what is under way goes on to its end. */
    async retire() {
      await Promise.allSettled(running);
      for (const child of [...idle.values()].flat()) child.kill();
      rmSync(unpacked, { recursive: true });
    },
  };
}

export type Lambda = ReturnType<typeof startLambda>;
