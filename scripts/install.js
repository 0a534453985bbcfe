// Lets `npm start` and `npm test` work in a fresh clone. Runs on the machine's own Node.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.error('Installing dependencies...');
  const { status } = spawnSync('npm ci --include=dev --no-audit --no-fund --loglevel=error', {
    stdio: 'inherit',
    shell: true,
  });
  if (status !== 0) process.exit(status ?? 1);
}

if (!changedAt('node_modules/.bin/node')) {
  console.error('The pinned Node 24 is missing. Run `npm ci` without --ignore-scripts.');
  process.exit(1);
}
