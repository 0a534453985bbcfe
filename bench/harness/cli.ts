import { cpSync, mkdtempSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Bench } from './bench.ts';
import { NODE, ROOT, runNode, type Usage } from './node.ts';
import { type Daemon, finished, startDaemon, type Variables } from './processes.ts';
import type { Stage } from './stage.ts';

export interface Cli {
  run(stage: Stage, args: readonly string[], env?: Variables, nodeFlags?: readonly string[]): Promise<Usage>;
  start(stage: Stage, args: readonly string[], env: Variables): Promise<Daemon>;
}

/** The `tailrace` command as users install it, built from this checkout. */
export async function buildCli(bench: Bench, config = 'bench/sync.config.ts'): Promise<Cli> {
  const folder = mkdtempSync(join(bench.workspace.directory, 'tailrace-'));
  // With the configurations, whose imports of `tailrace` would otherwise find an older build in the checkout.
  for (const path of ['package.json', 'sync.config.ts', 'bench'])
    cpSync(join(ROOT, path), join(folder, path), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  await finished(
    'The build',
    bench.workspace.run(process.execPath, [join(ROOT, 'scripts/build.js'), folder]),
  );

  const line = (args: readonly string[]): string[] => [
    join(folder, 'dist/cli/main.js'),
    ...args,
    '--config',
    join(folder, config),
  ];
  const variables = ({ prefix }: Stage, env?: Variables): Variables => ({
    TAILRACE_URL: bench.url,
    TAILRACE_PREFIX: prefix,
    AWS_EC2_METADATA_DISABLED: 'true',
    ...env,
  });
  return {
    run: (stage, args, env, nodeFlags) => runNode(bench, line(args), variables(stage, env), nodeFlags),
    start: (stage, args, env) => startDaemon(bench, [...NODE, ...line(args)], variables(stage, env)),
  };
}
