import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_DATABASE, databaseNamed, entryOf, type Registration } from '../../databases/registry.ts';
import { PACKAGE_ROOT } from './own-package.ts';
import { SCHEMA_FILE } from './schema-file.ts';

/** What a project for the user's own database has in place of the example shop. */
export interface Starter {
  config: string;
  schema?: string;
  /** Its connector's name. Defaults to the example's. */
  database?: string;
}

export type Files = Map<string, () => string | Buffer>;

const read = (path: string): string => readFileSync(join(PACKAGE_ROOT, path), 'utf8');

export function databaseOf(starter: Starter | undefined): Registration {
  return starter?.database ? databaseNamed(starter.database) : DEFAULT_DATABASE;
}

/** All of a new project but its package.json and Tailrace itself. */
export function filesOf(starter: Starter | undefined): Files {
  const inFolder = (folder: string): string[] =>
    readdirSync(join(PACKAGE_ROOT, folder)).map((name) => `${folder}/${name}`);
  const shop = starter ? [] : ['examples/shop.sql'];
  const verbatim = [
    'sync.config.ts',
    'serverless.yml',
    ...shop,
    ...inFolder('functions'),
    ...inFolder('infra'),
  ];
  const files: Files = new Map([
    ...verbatim.map((path) => [path, () => read(path)] as const),
    ['README.md', () => read('templates/README.md')],
    ['tsconfig.json', () => read('templates/tsconfig.json')],
    // npm leaves files named .gitignore out of a package.
    ['.gitignore', () => read('templates/gitignore')],
  ]);
  if (!starter) return files;

  const { config, schema } = starter;
  const database = databaseOf(starter);
  const service = (): string => read('serverless.yml').replace('database: ""', `database: ${database.name}`);
  files.set('sync.config.ts', () => config);
  if (schema !== undefined) files.set(SCHEMA_FILE, () => schema);
  if (database.place) {
    return files
      .set('serverless.yml', () => withRelay(service()))
      .set('functions/relay.ts', () =>
        read('functions/relay.ts').replace(entryOf(DEFAULT_DATABASE), entryOf(database)),
      )
      .set('README.md', () => readmeOf('database', starter));
  }
  for (const path of ['functions/relay.ts', 'infra/relay.yml']) files.delete(path);
  return files
    .set('serverless.yml', () => withoutRelay(service()))
    .set('README.md', () => readmeOf('streams', starter));
}

function readmeOf(template: string, starter: Starter): string {
  const text = read(`templates/README.${template}.md`).replace(
    'DATABASE.md',
    `${databaseOf(starter).name}.md`,
  );
  return starter.schema === undefined ? text.replace(/^.*tailrace pull.*\n/gm, '') : text;
}

function withRelay(service: string): string {
  return service
    .replace('databaseUrl: ""', () => `databaseUrl: ssm:/\${self:service}/\${sls:stage}/database-url`)
    .replace('relay: false', 'relay: true');
}

function withoutRelay(service: string): string {
  return service
    .replace(/^(?: {2}#.*\n)* {2}relay:\n(?: {4}.*\n)+\n/m, '')
    .replace(/^ +(?:relay|slot|slotLagAlarmBytes|relayLagAlarmSeconds|TAILRACE_SLOT): .*\n/gm, '')
    .replace(/^.*infra\/relay\.yml.*\n/m, '');
}
