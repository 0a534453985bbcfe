import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TailraceError } from '../../errors.ts';
import { type CondaPackage, canInstall, install } from './conda.ts';
import { canRunContainers, startImage } from './container.ts';
import type { DatabaseOptions, LocalDatabase } from './postgres.ts';
import { freePort, isRoot, LOOPBACK, untilReady } from './server.ts';
import { type Running, startInWorkspace, type Workspace } from './workspace.ts';

export interface MysqlOptions extends DatabaseOptions {
  onProgress?(line: string): void;
}

const PACKAGE: CondaPackage = { title: 'MySQL', name: 'mysql-server', version: '8.4.2' };
export const DATABASE = 'tailrace';

const SETTINGS = {
  'binlog-row-metadata': 'FULL',
  'gtid-mode': 'ON',
  'enforce-gtid-consistency': 'ON',
  // MySQL's own defaults, which conda-forge's build changes.
  'character-set-server': 'utf8mb4',
  'collation-server': 'utf8mb4_0900_ai_ci',
  'default-time-zone': '+00:00',
  mysqlx: 'OFF',
  // The data is thrown away, so nothing needs to wait for the disk.
  'sync-binlog': '0',
  'innodb-flush-log-at-trx-commit': '0',
  'innodb-doublewrite': 'OFF',
  'innodb-flush-method': 'nosync',
  'innodb-redo-log-capacity': '16M',
};

export function canStartMysql(): boolean {
  return canInstall(PACKAGE) || canRunContainers();
}

/** An empty MySQL with a row log: a container if Docker answers, else conda-forge's server. */
export function startMysql(options: MysqlOptions = {}): Promise<LocalDatabase> {
  const flags = flagsOf({ ...SETTINGS, ...options.settings });
  // A replica's password may have 32 characters at most.
  const password = randomUUID().replaceAll('-', '');
  return (canRunContainers() ? startInDocker : startDownloaded)(flags, password, options);
}

export function flagsOf(settings: Record<string, unknown>): string[] {
  return Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
}

export function urlOf(password: string, port: number): string {
  return `mysql://root:${password}@${LOOPBACK}:${port}/${DATABASE}`;
}

async function startInDocker(
  flags: string[],
  password: string,
  options: MysqlOptions,
): Promise<LocalDatabase> {
  const { port, stop } = await startImage(`mysql:${PACKAGE.version}`, 3306, options, (container, wait) =>
    container
      .withEnvironment({ MYSQL_ROOT_PASSWORD: password, MYSQL_DATABASE: DATABASE })
      .withCommand(flags)
      // The image first starts a server without a port, to set it up.
      .withWaitStrategy(wait.forLogMessage(/ready for connections.*port: 3306 /)),
  );
  return { url: urlOf(password, port), stop };
}

async function startDownloaded(
  flags: string[],
  password: string,
  options: MysqlOptions,
): Promise<LocalDatabase> {
  const installation = await install(PACKAGE, options);
  return startInWorkspace(options, async ({ directory, run }) => {
    const mysqld = join(installation, 'bin/mysqld');
    const common = [
      '--no-defaults',
      `--basedir=${installation}`,
      `--datadir=${join(directory, 'data')}`,
      `--tmpdir=${directory}`,
      `--bind-address=${LOOPBACK}`,
      ...(isRoot() ? ['--user=root'] : []),
      ...flags,
    ];
    const setup = join(directory, 'setup.sql');
    writeFileSync(
      setup,
      `alter user root@localhost identified by '${password}';\ncreate database ${DATABASE} character set utf8mb4;\n`,
    );
    await finished(
      'create its data folder',
      run(mysqld, [...common, '--initialize-insecure', `--init-file=${setup}`]),
    );
    return { url: urlOf(password, await serve({ run }, mysqld, [...common, '--socket='])) };
  });
}

/** Resolves to its port once it takes connections. */
export async function serve(
  { run }: Pick<Workspace, 'run'>,
  program: string,
  flags: readonly string[],
): Promise<number> {
  const port = await freePort();
  const server = run(program, [...flags, `--bind-address=${LOOPBACK}`, `--port=${port}`]);
  await untilReady('MySQL', server, async () => server.output().includes('ready for connections'));
  return port;
}

export async function finished(doing: string, step: Running): Promise<void> {
  if (await step.succeeded) return;
  throw new TailraceError(`MySQL could not ${doing}. Its last output:\n${step.output()}`);
}
