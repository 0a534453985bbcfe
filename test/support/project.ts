import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { runCli, startCli } from './cli.ts';

/** An empty folder in which `tailrace` is this checkout, until the test ends. */
export function project(env: Record<string, string | undefined> = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'project-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(resolve('.'), join(cwd, 'node_modules/tailrace'));
  for (const name of ['node_modules/@types', 'node_modules/zod']) symlinkSync(resolve(name), join(cwd, name));
  const write = (file: string, text: string) => writeFileSync(join(cwd, file), text);

  return {
    cwd,
    write,
    read: (file: string) => readFileSync(join(cwd, file), 'utf8'),
    tailrace: (...args: string[]) => runCli(args, { cwd, env }),

    /** What the compiler says of the configuration. */
    typeErrors() {
      const compilerOptions = { rewriteRelativeImportExtensions: false, allowImportingTsExtensions: true };
      write(
        'check.json',
        JSON.stringify({ extends: resolve('tsconfig.json'), compilerOptions, include: ['sync.config.ts'] }),
      );
      return spawnSync(resolve('node_modules/.bin/tsc'), ['-p', 'check.json'], { cwd, encoding: 'utf8' })
        .stdout;
    },

    /** `tailrace dev`, once it is ready. */
    async dev(...args: string[]) {
      const running = startCli(['dev', '--json', ...args], { cwd, env });
      const { child, printed } = running;
      onTestFinished(async () => {
        child.kill('SIGINT');
        await running.ended;
      });
      await expect
        .poll(() => printed.stdout !== '' || child.exitCode !== null, { timeout: 100_000 })
        .toBe(true);
      expect(printed.stdout, printed.stderr).toMatch(/\n$/);
      const { environment } = JSON.parse(printed.stdout);
      const at = `${environment.TAILRACE_URL}/${environment.TAILRACE_PREFIX}`;
      /** Undefined while there is no such document. */
      const source = async (index: string, id: string) =>
        (await (await fetch(`${at}${index}/_doc/${encodeURIComponent(id)}`)).json())._source;
      return { ...running, environment, source };
    },
  };
}
