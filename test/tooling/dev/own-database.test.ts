import { describe, expect, it } from 'vitest';
import { connect } from '../../../lib/engine/connect.ts';
import { removePrefix } from '../../../lib/tooling/local/clean.ts';
import { startCli } from '../../support/cli.ts';
import { FILMS_SQL } from '../../support/films.ts';
import { connectTo, usePostgres } from '../../support/postgres.ts';
import { project } from '../../support/project.ts';

const createDatabase = usePostgres();
const createPlainDatabase = usePostgres({ settings: { wal_level: 'replica' } });

const config = (document = '({ title: film.title, language: film.language.name.trim() })') => `
  import { defineIndex, defineSync, transformer } from 'tailrace';
  import { postgres } from 'tailrace/postgres';
  import { fields } from './fields.ts';
  import { schema } from './schema.ts';
  const from = postgres({ schema }).select('film', { with: { language: { via: 'language_id' } } });
  const index = defineIndex('films', { fields });
  export default defineSync({ reconcile: true, transformers: [transformer('film', { index, from, document: (film) => ${document} })] });`;
const fields = (title: string) =>
  `import { field } from 'tailrace'; export const fields = { title: field.${title}(), language: field.keyword() };`;

async function films(create = createDatabase) {
  const database = await create(FILMS_SQL);
  const folder = project();
  folder.write('sync.config.ts', config());
  folder.write('fields.ts', fields('text'));
  await folder.tailrace('pull', '--database', database.url);
  const traces = async () => ({
    slots: (await database.sql('select from pg_replication_slots where database = current_database()'))
      .length,
    publications: (await database.sql('select from pg_publication')).length,
  });
  return { ...database, ...folder, traces };
}

describe('dev --database', () => {
  it('loads the rows, stays live through edits, a lost connection and a replaced table, and leaves the database as it was', async () => {
    const { url, name, sql, write, dev, traces } = await films();
    const catalog =
      "select oid, xmin::text from pg_class where relnamespace = 'public'::regnamespace order by 1";
    const before = await sql(catalog);
    const { source, printed, child, ended, environment } = await dev('--database', url);
    const film = () => source('films', '1');
    expect(await film()).toEqual({ title: 'A Dinosaur at Dusk', language: 'English' });
    await sql("update language set name = 'Scots' where language_id = 1");
    await expect.poll(film).toMatchObject({ language: 'Scots' });

    write(
      'sync.config.ts',
      config('({ title: film.title.toUpperCase(), language: film.language.name.trim() })'),
    );
    await expect.poll(film).toMatchObject({ title: 'A DINOSAUR AT DUSK' });
    write('fields.ts', fields('nothing'));
    await expect.poll(() => printed.stderr).toContain('The earlier configuration keeps running.');
    await sql("update film set title = 'Dawn' where film_id = 1");
    await expect.poll(film).toMatchObject({ title: 'DAWN' });
    write('fields.ts', fields('keyword'));
    const mapping = `${environment.TAILRACE_URL}/${environment.TAILRACE_PREFIX}films/_mapping`;
    await expect.poll(async () => (await fetch(mapping)).text()).toContain('"title":{"type":"keyword"}');
    await expect.poll(film).toMatchObject({ title: 'DAWN' });

    await sql(
      'select pg_terminate_backend(active_pid, 10000) from pg_replication_slots where database = $1',
      [name],
    );
    await sql("update film set title = 'Missed' where film_id = 1");
    await expect.poll(film).toMatchObject({ title: 'MISSED' });

    expect(await sql(catalog)).toEqual(before);

    await sql(`
      create table copy (like language including all); insert into copy values (1, 'Welsh');
      drop table language cascade; alter table copy rename to language`);
    await expect.poll(film).toMatchObject({ language: 'Welsh' });
    await sql("update language set name = 'Manx'");
    await expect.poll(film).toMatchObject({ language: 'Manx' });
    await sql('truncate film cascade');
    await expect.poll(film).toBeUndefined();

    child.kill('SIGHUP');
    expect((await ended).code).toBe(0);
    expect(await traces()).toEqual({ slots: 0, publications: 0 });
    expect(printed.stdout + printed.stderr).not.toContain(new URL(url).password);
  });

  it('leaves no slot when it is killed, and the next run removes its publication but not that of one that runs', async () => {
    const { url, sql, dev, traces } = await films();
    const [killed, running] = [await dev('--database', url), await dev('--database', url)];
    killed.child.kill('SIGKILL');
    await expect.poll(traces).toEqual({ slots: 1, publications: 2 });
    const engine = connect();
    await removePrefix({ engine, prefix: killed.environment.TAILRACE_PREFIX }).finally(() => engine.close());

    const next = await dev('--database', url);
    expect((await sql('select pubname from pg_publication')).map(({ pubname }) => pubname).sort()).toEqual(
      [running, next].map(({ environment }) => environment.TAILRACE_SLOT).sort(),
    );
  });

  it('can be stopped while an open transaction holds its slot up', async () => {
    const { url, cwd, traces } = await films();
    await (await connectTo(url))("begin; update actor set last_name = 'Held'");
    const { child, printed, ended } = startCli(['dev', '--database', url], { cwd });
    await expect.poll(() => printed.stderr).toContain('open transactions');
    child.kill('SIGINT');
    expect((await ended).code).toBe(0);
    await expect.poll(traces).toEqual({ slots: 0, publications: 0 });
  });

  it('says all that the database lacks before it starts anything, and its statements are enough', async () => {
    const { url, name, sql, cwd, traces } = await films(createPlainDatabase);
    await sql(
      `create role ${name} login password 'guest'; alter table language replica identity nothing, enable row level security`,
    );
    const guest = Object.assign(new URL(url), { username: name, password: 'guest' }).href;
    const attempt = () =>
      startCli(['dev', '--database', guest], { cwd, env: { TAILRACE_URL: 'not a URL' } }).ended;

    const { code, stderr } = await attempt();
    expect(code).toBe(2);
    const statements = stderr.match(
      /(GRANT (?!rds)|ALTER TABLE )[^;]*;|ALTER ROLE \S+ BYPASSRLS;|ALTER ROLE \S+ REPLICATION/g,
    );
    expect(statements).toEqual([
      `ALTER ROLE "${name}" REPLICATION`,
      `GRANT CREATE ON DATABASE ${name} TO ${name};`,
      `GRANT postgres TO ${name};`,
      `GRANT SELECT ON public.film, public.language TO ${name};`,
      `ALTER ROLE ${name} BYPASSRLS;`,
      'ALTER TABLE public.language REPLICA IDENTITY FULL;',
    ]);
    for (const statement of statements) await sql(statement);
    expect((await attempt()).stderr.match(/^- .*/gm)).toEqual([
      expect.stringContaining('SET wal_level = logical'),
    ]);
    expect(await traces()).toEqual({ slots: 0, publications: 0 });
  });

  it('names a schema that the role may not use', async () => {
    const { url, name, sql, write, tailrace } = await films();
    await sql(
      `create role ${name} login replication password 'guest'; create schema closed; alter table language set schema closed`,
    );
    await tailrace('pull', '--database', url);
    write('sync.config.ts', config().replace('{ via:', "{ table: 'closed.language', via:"));
    const guest = Object.assign(new URL(url), { username: name, password: 'guest' }).href;
    expect((await tailrace('dev', '--database', guest)).stderr).toContain(
      `GRANT USAGE ON SCHEMA closed TO ${name};`,
    );
  });

  it('warns of changes that it could not follow', async () => {
    const { url, write, dev } = await films();
    write(
      'sync.config.ts',
      config().replace(
        "'language_id' }",
        "'language_id' }, actor: { on: { title: 'last_name' }, many: true }",
      ),
    );
    const { printed } = await dev('--database', url);
    expect(printed.stderr).toContain('ALTER TABLE public.actor REPLICA IDENTITY FULL;');
  });

  it('never loads a dump into it', async () => {
    const { code, stderr } = await project().tailrace(
      'dev',
      '--database',
      'postgres://127.0.0.1/a',
      '--sql',
      'a.sql',
    );
    expect([code, stderr]).toEqual([2, expect.stringContaining('either --sql or --database')]);
  });
});
