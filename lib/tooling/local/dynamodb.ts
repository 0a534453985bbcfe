import { spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TailraceError } from '../../errors.ts';
import { cacheFolder } from './cache.ts';
import { canRunContainers, startImage } from './container.ts';
import { freePort, LOOPBACK, untilReady } from './server.ts';
import { startInWorkspace, type Workspace, type WorkspaceOptions } from './workspace.ts';

export interface EmulatorOptions extends WorkspaceOptions {
  onProgress?(line: string): void;
}

export interface LocalDynamodb {
  /** For `AWS_ENDPOINT_URL_DYNAMODB`. It serves the streams too, and takes any credentials. */
  endpoint: string;
  stop(): Promise<void>;
}

const VERSION = '5.2.7';
/** The extra `server` would bring what every other AWS service needs. */
const PACKAGES = [`moto[dynamodb]==${VERSION}`, 'flask', 'flask-cors'];

/** An empty DynamoDB, as moto emulates it: a container if Docker answers, else from a cached Python environment. */
export async function startDynamodb(options: EmulatorOptions = {}): Promise<LocalDynamodb> {
  if (canRunContainers()) {
    const { port, stop } = await startImage(`motoserver/moto:${VERSION}`, 5000, options, (container, wait) =>
      container.withWaitStrategy(wait.forLogMessage(/Running on/)),
    );
    return { endpoint: `http://${LOOPBACK}:${port}`, stop };
  }
  return startInWorkspace(options, async (workspace) => {
    const python = await installed(workspace, options);
    const port = await freePort();
    const server = workspace.run(python, ['-m', 'moto.server', '--host', LOOPBACK, '--port', String(port)], {
      env: { PATH: process.env.PATH, AWS_EC2_METADATA_DISABLED: 'true' },
    });
    await untilReady('The DynamoDB emulator', server, async () => server.output().includes('Running on'));
    return { endpoint: `http://${LOOPBACK}:${port}` };
  });
}

/** The path of a Python that has moto. */
async function installed({ run }: Workspace, { onProgress }: EmulatorOptions): Promise<string> {
  const folder = join(cacheFolder(), `moto-${VERSION}`);
  const [python, mark] = [join(folder, 'bin/python'), join(folder, 'installed')];
  if (existsSync(mark) && spawnSync(python, ['--version']).status === 0) return python;
  onProgress?.(`Installing moto ${VERSION} with pip, once, into ${folder}`);
  for (const [command, ...args] of [
    ['python3', '-m', 'venv', '--clear', folder],
    [python, '-m', 'pip', 'install', '--quiet', ...PACKAGES],
  ] as const) {
    const step = run(command, args);
    if (await step.succeeded) continue;
    throw new TailraceError(
      `The DynamoDB emulator could not be installed. Install python3 with its venv module, or start Docker. The last output:\n${step.output()}`,
    );
  }
  writeFileSync(mark, '');
  return python;
}
