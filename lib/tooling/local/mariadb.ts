import { randomUUID } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TailraceError } from '../../errors.ts';
import { canRunContainers, startImage } from './container.ts';
import { DATABASE, finished, flagsOf, type MysqlOptions, serve, urlOf } from './mysql.ts';
import type { LocalDatabase } from './postgres.ts';
import { isRoot } from './server.ts';
import { startInWorkspace } from './workspace.ts';

const IMAGE = 'mariadb:10.11';
const [SERVER, INSTALLER] = ['/usr/sbin/mariadbd', '/usr/bin/mariadb-install-db'];
/** The installer runs the last, which Debian has in the client's package. */
const isInstalled = (): boolean => [SERVER, INSTALLER, '/usr/bin/my_print_defaults'].every(existsSync);

const SETTINGS = {
  'log-bin': 'binlog',
  'binlog-format': 'ROW',
  'binlog-row-metadata': 'FULL',
  'character-set-server': 'utf8mb4',
  'default-time-zone': '+00:00',
  // The data is thrown away, so nothing needs to wait for the disk.
  'innodb-flush-log-at-trx-commit': '0',
  'innodb-flush-method': 'nosync',
  'innodb-log-file-size': '16M',
};

export function canStartMariadb(): boolean {
  return isInstalled() || canRunContainers();
}

/** An empty MariaDB with a row log: a container if Docker answers, else the one that is installed. */
export async function startMariadb(options: MysqlOptions = {}): Promise<LocalDatabase> {
  const flags = flagsOf({ ...SETTINGS, ...options.settings });
  const password = randomUUID().replaceAll('-', '');
  if (canRunContainers()) {
    const { port, stop } = await startImage(IMAGE, 3306, options, (container, wait) =>
      container
        .withEnvironment({ MARIADB_ROOT_PASSWORD: password, MARIADB_DATABASE: DATABASE })
        .withCommand(flags)
        .withWaitStrategy(wait.forLogMessage(/Version: .*port: 3306 /)),
    );
    return { url: urlOf(password, port), stop };
  }
  if (!isInstalled())
    throw new TailraceError(
      'A local MariaDB needs Docker, or the packages mariadb-server-core and mariadb-client-core.',
    );
  return startInWorkspace(options, async (workspace) => {
    const { directory } = workspace;
    const common = [
      '--no-defaults',
      `--datadir=${join(directory, 'data')}`,
      `--tmpdir=${directory}`,
      ...(isRoot() ? ['--user=root'] : []),
    ];
    const quickly = flags.filter((flag) => flag.startsWith('--innodb'));
    await finished(
      'create its data folder',
      workspace.run(INSTALLER, [...common, ...quickly, '--skip-test-db', '--skip-name-resolve']),
    );
    const setup = join(directory, 'setup.sql');
    writeFileSync(
      setup,
      `set sql_log_bin = 0;\nalter user root@localhost identified by '${password}';\ncreate database ${DATABASE};\n`,
    );
    const own = [`--init-file=${setup}`, `--socket=${join(directory, 'socket')}`];
    return { url: urlOf(password, await serve(workspace, SERVER, [...common, ...flags, ...own])) };
  });
}
