import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { describe, expect, it } from 'vitest';
import { FILMS_SQL } from '../../support/films.ts';
import { usePostgres } from '../../support/postgres.ts';
import { project } from '../../support/project.ts';

const createDatabase = usePostgres();
const quote = pg.escapeIdentifier;

describe('init --database', () => {
  it('gives each type a field that takes its odd values, leaves secrets out, and stores no credentials', async () => {
    const { url } = await createDatabase(`
      create type mood as enum ('glad');
      create table team (code text primary key, name text not null, api_key text, change_token_new text, "backupCodes" text[]);
      create schema auth; create table auth.users (id int primary key, phone text, encrypted_password text);
      insert into auth.users values (1, 'hidden');
      create table member (
        id uuid primary key, team_code text references team, mentor_id uuid references member, password_hash text,
        big bigint, price numeric(6, 2), ratio float8, amount numeric, born date, until timestamptz, mood mood,
        tags text[], scores int[], extra jsonb, place point, photo bytea, _id text, "a.b" text,
        user_id int default 1 references auth.users
      );
      insert into team values ('a', 'Team A', 'hidden', 'hidden', '{hidden}');
      insert into member values (
        '00000000-0000-0000-0000-000000000001', 'a', null, 'hidden', 9007199254740993, 'NaN', 'NaN', 1e30, '0044-03-15 BC',
        'infinity', 'glad', '{a,NULL}', '{{1},{2}}', '[1, "mixed", {"a.": null}]', '(1,2)', 'x', 'x', 'x')`);
    const { cwd, tailrace, typeErrors, dev, read } = project();
    expect((await tailrace('init', '--database', url, '--table', 'member')).code).toBe(0);

    expect(typeErrors()).toBe('');
    const { source, printed } = await dev('--database', url);
    const document = await source('member', '00000000-0000-0000-0000-000000000001');
    expect(printed.stderr).not.toContain('refuse');
    expect(document).toMatchObject({
      team: { name: 'Team A' },
      mentor: null,
      until: 'infinity',
      extra: [1, 'mixed', { 'a.': null }],
    });
    expect(JSON.stringify(document)).not.toContain('hidden');
    expect(read('sync.config.ts')).toContain("// Left out: 'team.api_key' (may be a secret).");
    expect(read('serverless.yml')).toMatch(/databaseUrl: ssm:\S+\n(.*\n)* +relay: true/);
    const files = readdirSync(cwd, { withFileTypes: true }).filter((one) => one.isFile());
    const { password } = new URL(url);
    expect(files.filter(({ name }) => readFileSync(join(cwd, name), 'utf8').includes(password))).toEqual([]);
  });

  it("keeps the database's names as text, in the code and in SQL", async () => {
    const names = [
      "'); throw 1; //",
      `*/ \${1} \``,
      'line\nbreak\u2028',
      '"; drop table x; --',
      '__proto__',
      'a.b.',
      '\\',
      '$1',
    ];
    const [first, ...others] = names;
    const columns = names.map((name) => `${quote(name)} text default 'v'`);
    const { url, sql } = await createDatabase(`
      create schema ${quote(first)};
      create type label as enum (${names.map((name) => pg.escapeLiteral(name))});
      ${others.map((name) => `create table ${quote(name)} (id int primary key, label label, ${columns}); insert into ${quote(name)} values (1)`).join(';')};
      create table ${quote(first)}.${quote(first)} (
        id int primary key, ${others.map((name) => `${quote(`${name}_id`)} int default 1 references ${quote(name)}`)});
      insert into ${quote(first)}.${quote(first)} values (1)`);
    const { tailrace, typeErrors, dev } = project();
    const tables = [`${first}.${first}`, 'public.a.b.', '__proto__', '\\', '$1'];
    expect(await tailrace('init', '--database', url, '--table', ...tables)).toMatchObject({ code: 0 });

    expect(typeErrors()).toBe('');
    const { source } = await dev('--database', url);
    const linked = async () =>
      Object.values(await source('throw-1-.-throw-1-', '1')).filter((value) => value?.['\\'] === 'w');
    for (const name of others) await sql(`update ${quote(name)} set "\\" = 'w'`);
    await expect.poll(linked).toHaveLength(others.length);
    await expect.poll(() => source('public.a.b.', '1')).toMatchObject({ '\\': 'w', [first]: 'v' });
  });

  it.for([
    [['--table', 'flim'], 'Did you mean "film"?'],
    [['--table', 'order'], 'Did you mean "sales.order"?'],
    [['--table', 'note'], '"note" has no primary key'],
    [['--table', 'visit'], 'may be a secret'],
    [['--table', 'route'], 'an array or JSON'],
    [[], 'Its tables are actor, address,'],
  ])('writes nothing for %j', async ([flags, message]) => {
    const { url } = await createDatabase(
      `${FILMS_SQL}; create table note (); create table visit (token text primary key); create table route (stops int[] primary key);
      create schema sales; create table sales.order ()`,
    );
    const { cwd, tailrace } = project();
    expect(await tailrace('init', '--database', url, ...flags)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
    expect(existsSync(join(cwd, 'package.json'))).toBe(false);
  });
});

it('pull writes the same module for the same tables, and replaces no file of the user', async () => {
  const { url, sql } = await createDatabase(FILMS_SQL);
  const { tailrace, read, write } = project({ TAILRACE_DATABASE_URL: url });
  expect((await tailrace('pull')).stdout).toBe('Wrote 11 tables to schema.ts.\n');
  expect((await tailrace('pull')).stdout).toBe('schema.ts is up to date.\n');
  await sql('alter table actor add born date; create view titles as select title from film');
  expect((await tailrace('pull')).stdout).toBe('Wrote 11 tables to schema.ts.\n');
  expect(read('schema.ts')).toContain("born: 'date | null',");

  write('mine.ts', 'export const mine = 1;');
  expect(await tailrace('pull', '--out', 'mine.ts')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('would be lost'),
  });
  expect(read('mine.ts')).toBe('export const mine = 1;');
});
