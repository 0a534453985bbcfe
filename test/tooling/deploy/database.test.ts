import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { checkDatabase } from '../../../lib/tooling/deploy/database.ts';
import { linkedProject } from './stack.ts';

const RELOAD = "from: db.table('films'), order: 'reload'";
const OWN = '{ read: async () => [], scan: async () => [] }';
const REFUSAL = /The changes of "films" would fail.*Set `databaseUrl`/;

function projectWith(options: string, before = '', more = '') {
  const project = linkedProject();
  onTestFinished(project.remove);
  writeFileSync(
    join(project.directory, 'sync.config.ts'),
    `import { defineIndex, defineSync, field, transformer } from 'tailrace';
    import { postgres } from 'tailrace/postgres';
    import * as z from 'zod';
    const db = postgres();
    ${before}
    const index = defineIndex('films', { fields: { title: field.text() } });
    const row = z.object({ title: z.string() });
    export default defineSync({
      transformers: [transformer('films', { index, key: 'id', row, document: (one) => one, ${options} })],
      ${more}
    });`,
  );
  return project;
}

async function warningsOf({ directory }: { directory: string }, environment = {}) {
  const warnings: string[] = [];
  const functions = { sync: { handler: 'functions/sync.handler', environment } };
  await checkDatabase(directory, { provider: {}, functions }, (message) => warnings.push(message));
  return warnings;
}

describe('a stack without a database', () => {
  it('is not packaged if each change reads one, even if the shell has one', async () => {
    const packaging = projectWith(RELOAD).serverless(['package'], { TAILRACE_DATABASE_URL: 'ssm:/database' });
    const { stdout, stderr } = await packaging.then(
      () => expect.unreachable(),
      (error) => error,
    );
    expect(stdout + stderr).toMatch(REFUSAL);
  });

  it('is packaged with a warning if only some changes do', async () => {
    const { stdout, stderr } = await projectWith("from: db.table('films')").serverless(['package']);
    expect(stdout + stderr).toMatch(/no database for the `from` of "films".*Set `databaseUrl`/);
  });

  it('is refused for the keys of a followed table', async () => {
    const project = projectWith(`from: ${OWN}, follows: { actors: db.keys('select $1', 'id') }`);
    await expect(warningsOf(project)).rejects.toThrow(REFUSAL);
  });

  it.each([
    ['a URL of its own', "from: postgres({ url: 'ssm:/films' }).table('films'), order: 'reload'", ''],
    ['a URL known later', "from: postgres({ url: process.env.LATER }).table('films'), order: 'reload'", ''],
    ['a source of its own', `from: { ...db.table('films'), ...${OWN} }, order: 'reload'`, ''],
    ['a configuration that sets the variable', RELOAD, "process.env.TAILRACE_DATABASE_URL = 'ssm:/films';"],
    ['a configuration that throws', RELOAD, "throw new Error('Not here');"],
    ['a configuration that exits', RELOAD, 'process.exit(1);'],
  ])('is fine with %s', async (_, options, before) => {
    expect(await warningsOf(projectWith(options, before))).toEqual([]);
  });

  it('is fine if the configuration is elsewhere', async () => {
    const [unused, absent] = [projectWith(RELOAD), projectWith(RELOAD)];
    writeFileSync(join(unused.directory, 'functions/sync.ts'), "import sync from '../search.ts';");
    rmSync(join(absent.directory, 'sync.config.ts'));
    expect([await warningsOf(unused), await warningsOf(absent)]).toEqual([[], []]);
  });
});

it.each(['ssm:/database', { 'Fn::ImportValue': 'database' }])(
  '%j is a database',
  async (TAILRACE_DATABASE_URL) => {
    expect(await warningsOf(projectWith(RELOAD), { TAILRACE_DATABASE_URL })).toEqual([]);
  },
);

describe('a configuration with reconcile', () => {
  const NO_FUNCTION = /no function of that name.*never settled.*Add the function/;

  /** `databases` names the stack's functions, and says which have a database. */
  async function check(databases: Record<string, boolean>, options = '', reconcile = 'true') {
    const { directory } = projectWith(options, '', `reconcile: ${reconcile}`);
    const functions = Object.fromEntries(
      Object.entries(databases).map(([name, has]) => [
        name,
        {
          handler: `functions/${name}.handler`,
          environment: { TAILRACE_DATABASE_URL: has ? 'ssm:/database' : '' },
        },
      ]),
    );
    const warnings: string[] = [];
    await checkDatabase(directory, { provider: {}, functions }, (message) => warnings.push(message));
    return warnings;
  }

  it.each([
    [{ sync: true, apply: true }, '', NO_FUNCTION],
    [{ sync: false }, `from: ${OWN}`, NO_FUNCTION],
    [{ sync: false, reconcile: true }, '', /The reconcile function has a database.*give sync the same/],
    [
      { sync: false, apply: true, reconcile: false },
      '',
      /The apply function has a database.*give sync the same/,
    ],
    [{ sync: true, reconcile: false }, '', /The sync function has a database.*give reconcile the same/],
  ])('is refused with the databases %j and the options "%s"', async (databases, options, refusal) => {
    await expect(check(databases, options)).rejects.toThrow(refusal);
  });

  it('is packaged with a warning if the stack has no database at all', async () => {
    expect(await check({ sync: false, apply: false, reconcile: false })).toEqual([
      expect.stringMatching(/nothing loads or repairs "films".*Set `databaseUrl`/),
    ]);
  });

  it.each([
    ['rows that are read without the variable', { sync: false, reconcile: true }, `from: ${OWN}`, 'true'],
    ['no function and no type to look after', { sync: true }, '', "{ except: ['films'] }"],
    ['no function, when it is off', { sync: false, apply: true }, '', 'false'],
  ])('is fine with %s', async (_, databases, options, reconcile) => {
    expect(await check(databases, options, reconcile)).toEqual([]);
  });
});
