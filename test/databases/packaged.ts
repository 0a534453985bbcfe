import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { unzipSync } from 'fflate';
import { onTestFinished } from 'vitest';
import type { Registration } from '../../lib/databases/registry.ts';
import { bundleFunction } from '../../lib/tooling/deploy/bundle.ts';
import { linkedProject } from '../tooling/deploy/stack.ts';

/** Runs a database's relay of `things` from its zip, where no package is installed, until the test ends. */
export async function startPackagedRelay(database: Registration, key: string, env: object) {
  const project = linkedProject();
  onTestFinished(project.remove);
  writeFileSync(
    join(project.directory, 'functions/relay.ts'),
    `import { defineIndex, defineSync, transformer } from 'tailrace';
     import { createRelayHandler } from 'tailrace/${database.name}';
     import * as z from 'zod';
     const options = { index: defineIndex('things', { fields: {} }), key: '${key}', row: z.object({}), document: () => ({}) };
     export const handler = createRelayHandler(defineSync({ transformers: [transformer('things', options)] }));`,
  );
  const cwd = mkdtempSync(join(tmpdir(), 'lambda-'));
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  const zip = await bundleFunction(project.directory, 'functions/relay', [database]);
  for (const [path, contents] of Object.entries(unzipSync(zip))) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), contents);
  }
  const invoke = "await (await import('./functions/relay.mjs')).handler({}, {})";
  const child = spawn(process.execPath, ['--input-type=module', '--eval', invoke], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
}
