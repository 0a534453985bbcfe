import { spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import type { GenericContainer, Wait } from 'testcontainers';
import type { Distribution } from './distribution.ts';
import type { NodeOptions } from './nodes.ts';
import { locate } from './optional.ts';
import { LOOPBACK } from './server.ts';
import { startInWorkspace } from './workspace.ts';

const HTTP_PORT = 9200;

export function canRunContainers(): boolean {
  if (!locate('testcontainers')) return false;
  return spawnSync('docker', ['info'], { stdio: 'ignore', timeout: 10_000 }).status === 0;
}

/** Runs an image with one port, which only this machine can reach. */
export async function startImage(
  image: string,
  port: number,
  { signal, onProgress }: Pick<NodeOptions, 'signal' | 'onProgress'>,
  configure: (container: GenericContainer, wait: typeof Wait) => GenericContainer,
): Promise<{ port: number; stop(): Promise<void> }> {
  // The workspace removes the container. Testcontainers' own reaper would listen on every interface.
  process.env.TESTCONTAINERS_RYUK_DISABLED ??= 'true';
  const testcontainers = await import('testcontainers');

  class LoopbackContainer extends testcontainers.GenericContainer {
    protected override async beforeContainerCreated(): Promise<void> {
      this.hostConfig.PortBindings = { [`${port}/tcp`]: [{ HostIp: LOOPBACK, HostPort: '0' }] };
    }
  }

  onProgress?.(`Starting ${image} in Docker`);
  return startInWorkspace({ signal }, async (workspace) => {
    const name = basename(workspace.directory);
    workspace.adoptContainer(name);
    const container = await configure(new LoopbackContainer(image), testcontainers.Wait)
      .withName(name)
      .withExposedPorts(port)
      .withStartupTimeout(300_000)
      .start();
    // The workspace closed before there was a container to remove.
    if (signal?.aborted) await container.stop();
    signal?.throwIfAborted();
    return { port: container.getMappedPort(port) };
  });
}

export async function startContainer(
  { image, imageEnvironment }: Distribution,
  options: NodeOptions,
): Promise<{ url: string; stop(): Promise<void> }> {
  const heap = `-Xms${options.heapMegabytes}m -Xmx${options.heapMegabytes}m`;
  const { port, stop } = await startImage(image, HTTP_PORT, options, (container, wait) =>
    container
      .withEnvironment({
        'discovery.type': 'single-node',
        OPENSEARCH_JAVA_OPTS: heap,
        ES_JAVA_OPTS: heap,
        ...imageEnvironment,
        ...options.settings,
      })
      .withWaitStrategy(wait.forHttp('/_cluster/health?wait_for_status=yellow', HTTP_PORT)),
  );
  return { url: `http://${LOOPBACK}:${port}`, stop };
}
