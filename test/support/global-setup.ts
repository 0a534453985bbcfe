import { devNull } from 'node:os';
import { fileURLToPath } from 'node:url';
import { startEngine } from '../../lib/tooling/local/engine.ts';
import { startQueue } from '../../lib/tooling/local/queue.ts';

/** One engine and one queue server for the whole run. Tests and their child processes inherit the variables. */
export default async function setup() {
  if (!process.version.startsWith('v24.')) {
    throw new Error(
      `Tests run on Node 24, as Lambda does, not on ${process.version}. Run them with \`npm test\`.`,
    );
  }

  // Both about halve a start: of each engine, whose second compiler never pays for itself here, and of each command.
  process.env.JAVA_TOOL_OPTIONS ??= '-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m';
  process.env.NODE_COMPILE_CACHE ??= fileURLToPath(
    new URL('../../node_modules/.cache/compiled', import.meta.url),
  );

  const engine = await startEngine({
    heapMegabytes: 2048,
    settings: { 'cluster.max_shards_per_node': '10000', 'path.repo': 'snapshots' },
    onProgress: console.error,
  });
  const queue = await startQueue();

  // A developer's own account, queues and database must be out of the tests' reach.
  const kept = process.env.TAILRACE_URL ? /_(ENGINE|USERNAME|PASSWORD|API_KEY|CA)$/ : /_ENGINE$/;
  for (const name of Object.keys(process.env)) {
    if (name.startsWith('AWS_') || (name.startsWith('TAILRACE_') && !kept.test(name)))
      delete process.env[name];
  }
  Object.assign(process.env, queue.environment, {
    TAILRACE_URL: engine.url,
    AWS_ENDPOINT_URL: queue.endpoint,
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --conditions=tailrace-source`.trim(),
  });

  return async () => {
    await Promise.all([engine.stop(), queue.stop()]);
  };
}
