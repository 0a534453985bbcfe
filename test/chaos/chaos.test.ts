import { execFile } from 'node:child_process';
import { chmodSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { timeLimitMs } from '../../bench/chaos/limits.ts';
import { failuresOf, type Result } from '../../bench/chaos/report.ts';
import { NO_DRIFT } from '../support/shop-comparison.ts';

const MAIN = fileURLToPath(new URL('../../bench/chaos/main.ts', import.meta.url));
const CHANGES = 5_000;

function chaos(args: string[], env = {}) {
  return new Promise<{ code: number | null; printed: string }>((resolve) => {
    const child = execFile(
      process.execPath,
      ['--conditions=tailrace-source', MAIN, ...args],
      { env: { ...process.env, ...env } },
      (_, stdout, stderr) => resolve({ code: child.exitCode, printed: stderr + stdout }),
    );
    onTestFinished(() => void child.kill());
  });
}

test(
  'a short run with every kind of fault ends with no drift, and clears its services away',
  async () => {
    const temporary = mkdtempSync(join(tmpdir(), 'chaos-'));
    onTestFinished(() => rmSync(temporary, { recursive: true, force: true }));
    // Under root, Postgres runs as nobody.
    chmodSync(temporary, 0o755);

    const { code, printed } = await chaos(['--changes', String(CHANGES)], { TMPDIR: temporary });

    expect(code, printed).toBe(0);
    for (const kind of Object.keys(NO_DRIFT))
      expect(printed).toMatch(new RegExp(`^${kind} +0 +[\\d,]+$`, 'm'));
    // A service's folder is removed only after its processes have ended.
    expect(readdirSync(temporary).filter((name) => name.startsWith('tailrace-'))).toEqual([]);
  },
  timeLimitMs(CHANGES) + 120_000,
);

test('a wrong flag is refused with the usage', async () => {
  expect(await chaos(['--nodes', '2'])).toEqual({
    code: 2,
    printed: expect.stringMatching(/^--nodes takes 1 or 3\.\nUsage/),
  });
});

const fill = { kind: 'fill', index: 'products', repaired: 0, endedAt: CHANGES / 2 };

const clean: Result = {
  changes: CHANGES,
  asked: CHANGES,
  faults: { 'workers killed': 3 },
  copySwitched: true,
  fillSwitched: true,
  truncateSettled: true,
  loads: 2,
  jobs: [fill],
  rollovers: 2,
  skipped: 1,
  deadLetters: 0,
  drift: NO_DRIFT,
  plainDrift: { ...NO_DRIFT, stale: [{ name: 'products/1' }] },
};

test.each([
  ...Object.keys(NO_DRIFT).map((kind) => [
    `1 ${kind}, such as products/7`,
    { drift: { ...NO_DRIFT, [kind]: [{ name: 'products/7' }] } },
  ]),
  ['2 dead letters', { deadLetters: 2 }],
  ['the rebuild by copy did not switch', { copySwitched: false }],
  ['no rebuild from the database switched', { fillSwitched: false }],
  ['no rebuild from the database switched', { jobs: [] }],
  ['no truncate was settled', { truncateSettled: false }],
  ['no load went through the queue', { loads: 0 }],
  ['the patrol of products ended too late', { jobs: [fill, { ...fill, kind: 'patrol', endedAt: Infinity }] }],
  ['reconcile worked on accounts', { jobs: [fill, { ...fill, index: 'accounts' }] }],
  ['the fill of products ended too late', { jobs: [{ ...fill, endedAt: CHANGES - 1 }] }],
  ['no workers killed', { faults: { 'workers killed': 0 } }],
])('a run fails with: %s', (failure, change) => {
  expect(failuresOf({ ...clean, ...change })).toEqual([failure]);
});
