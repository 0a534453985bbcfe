import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { loadScript, readScript } from '../../lib/tooling/local/script.ts';
import { FILMS_SQL } from '../support/films.ts';
import { harness } from '../support/harness.ts';
import { usePostgres } from '../support/postgres.ts';
import { project } from '../support/project.ts';
import { userEnvironment } from '../support/shell.ts';
import { standInForAws } from '../tooling/deploy/stand-in.ts';

const PAGILA = '../shared/pagila/pagila.sql';

const createDatabase = usePostgres();
const page = readFileSync('docs/tutorial.md', 'utf8');
const blocks = (language: string) =>
  [...page.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code);
const [config] = blocks('ts');

it("the tutorial's commands lead from a database to a deploy", { timeout: 600_000 }, async () => {
  const [start, search, check, deploy, load, ...others] = blocks('sh');
  expect(others).toEqual([]);
  expect(readFileSync('README.md', 'utf8')).toContain(start);
  const { url, sql } = await createDatabase(FILMS_SQL);
  const outside = mkdtempSync(join(tmpdir(), 'tutorial-'));
  onTestFinished(() => rmSync(outside, { recursive: true }));
  const cwd = join(outside, 'film-search');
  const env = {
    ...userEnvironment(),
    ...(await harness()).env,
    DATABASE_URL: url,
    SEARCH_URL: process.env.TAILRACE_URL,
  };
  const run = (script: string, more = {}) =>
    promisify(execFile)('bash', ['-ec', script], { cwd, env: { ...env, ...more } }).then(
      ({ stdout, stderr }) => stdout + stderr,
      ({ message, stdout }) => Promise.reject(new Error(message + stdout)),
    );

  const dev = spawn('bash', ['-ec', start.replaceAll('../film-search', cwd)], { env, detached: true });
  const ended = once(dev, 'close');
  let printed = '';
  for (const stream of [dev.stdout, dev.stderr])
    stream.on('data', (text) => {
      printed += text;
    });
  async function pressCtrlC() {
    if (dev.exitCode === null && dev.signalCode === null) process.kill(-dev.pid, 'SIGINT');
    await ended;
  }
  onTestFinished(pressCtrlC);
  await expect
    .poll(() => printed.includes('Ctrl-C') || dev.exitCode !== null, { timeout: 500_000 })
    .toBe(true);
  const exports = printed.match(/export .*/g)?.join('\n');
  expect(exports, printed).toBeDefined();
  expect(await run(`${exports}\n${search}`)).toContain('A «Dinosaur» at Dusk');
  await sql("update film set title = 'Dinosaur Lights' where film_id = 2");
  await expect.poll(() => run(`${exports}\n${search}`)).toContain('«Dinosaur» Lights');

  writeFileSync(join(cwd, 'sync.config.ts'), config);
  await expect.poll(() => printed).toContain('Ready again.');
  const checked = await run(`${exports}\n${check}`);
  expect(checked).toContain('CREATE INDEX CONCURRENTLY ON "film_category" ("category_id");');
  expect(checked).toContain('films: 2 rows, 2 documents: no drift.');
  await pressCtrlC();
  expect(await sql('select from pg_publication')).toEqual([]);

  const aws = await standInForAws('film-search-prod', () => run('npx tailrace apply'));
  const deployed = await run(`aws() { echo "stored $6"; }\n${deploy}`, aws.env);
  expect(aws.steps.at(-1)).toBe('Invoke film-search-prod-apply {"adopt":false}');
  const template = readFileSync(join(cwd, '.serverless/cloudformation-template-update-stack.json'), 'utf8');
  expect(new Set(template.match(/(?<="ssm:)\/[^"]*/g))).toEqual(new Set(deployed.match(/(?<=^stored ).*/gm)));
  expect(template).toContain(`"${/TAILRACE_SLOT=(\w+)/.exec(load)[1]}"`);
  // In place of the schedule. No relay runs here, so it is not told to wait for one's slot.
  await run('npx tailrace reconcile --wait', { TAILRACE_URL: env.SEARCH_URL, TAILRACE_DATABASE_URL: url });
  await expect.poll(() => run(load)).toContain('«Japan»');
});

it.skipIf(!existsSync(PAGILA))(
  "on Pagila, the tutorial's 45 lines at most keep films and customers in sync",
  async () => {
    expect(config.trimEnd().split('\n').length).toBeLessThanOrEqual(45);
    const { url, sql } = await createDatabase();
    await loadScript(url, await readScript(PAGILA));
    const { tailrace, write, typeErrors, dev } = project();
    await tailrace('pull', '--database', url);
    write('package.json', '{ "type": "module" }');
    write('sync.config.ts', config);
    expect(typeErrors()).toBe('');

    const { source } = await dev('--database', url);
    const starring = await sql('select film_id::text from film_actor where actor_id = 1');
    await sql("update actor set first_name = 'Renamed', last_name = 'Actor' where actor_id = 1");
    await sql("update country set country = 'Nippon' where country = 'Japan'");
    expect(starring.length).toBeGreaterThan(10);
    for (const { film_id } of starring)
      await expect.poll(async () => (await source('films', film_id)).actors).toContain('Renamed Actor');
    const categories = await sql(
      'select name from category join film_category using (category_id) where film_id = 1 order by category_id',
    );
    expect(await source('films', '1')).toMatchObject({
      language: 'English',
      categories: categories.map(({ name }) => name),
    });
    await expect.poll(() => source('customers', '1')).toMatchObject({ city: 'Sasebo', country: 'Nippon' });
  },
);
