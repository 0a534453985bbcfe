import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { ConfigError } from '../../errors.ts';
import type { DatabaseNeeds } from './database-needs.ts';
import { knownVariables } from './environment.ts';
import { entryPointOf, type Service } from './service.ts';

const LOAD_TIMEOUT_MS = 20_000;
const REMEDY =
  "Set `databaseUrl` in serverless.yml, as ssm:/NAME or secretsmanager:NAME, or name the tables' `streams`.";

/** In a thread, so that the configuration sees its function's variables, and cannot change or end this process. */
async function needsOf(file: string, variables: Record<string, string>): Promise<DatabaseNeeds | undefined> {
  const thread = new Worker(new URL(`database-needs${extname(import.meta.url)}`, import.meta.url), {
    workerData: file,
    env: { ...process.env, TAILRACE_DATABASE_URL: '', ...variables },
  });
  const timer = setTimeout(() => thread.terminate(), LOAD_TIMEOUT_MS);
  const needs = await new Promise<DatabaseNeeds | undefined>((resolve) => {
    thread.on('message', resolve);
    for (const event of ['error', 'exit']) thread.on(event, () => resolve(undefined));
  });
  clearTimeout(timer);
  await thread.terminate();
  return needs;
}

/** A project may keep its configuration elsewhere, and then sync.config.ts says nothing about its workers. */
async function importsConfig(directory: string, handler: string): Promise<boolean> {
  const entry = join(directory, entryPointOf({ handler }));
  const sources = ['ts', 'mts', 'js', 'mjs'].map((ending) =>
    readFile(`${entry}.${ending}`, 'utf8').catch(() => ''),
  );
  return (await Promise.all(sources)).some((source) => source.includes('/sync.config'));
}

function named(types: string[]): string {
  return [...new Set(types)].map((type) => JSON.stringify(type)).join(', ');
}

function hasDatabase({ provider, functions }: Service, name: string): boolean {
  const definition = functions[name];
  return !!definition && !!{ ...provider.environment, ...definition.environment }.TAILRACE_DATABASE_URL;
}

/** Refuses a stack that lacks a database or a function on which the configuration relies, and warns of one that may. */
export async function checkDatabase(
  directory: string,
  service: Service,
  warn: (message: string) => void,
): Promise<void> {
  const { sync } = service.functions;
  const isComplete = hasDatabase(service, 'sync') && hasDatabase(service, 'reconcile');
  if (!sync || isComplete || !(await importsConfig(directory, sync.handler))) return;
  const variables = knownVariables({ ...service.provider.environment, ...sync.environment });
  const needs = await needsOf(join(directory, 'sync.config.ts'), variables);
  if (needs?.reconciled) checkReconcile(service, needs.reconciled, warn);
  if (needs && !hasDatabase(service, 'sync')) checkWorkers(needs, warn);
}

function checkWorkers({ always, sometimes }: DatabaseNeeds, warn: (message: string) => void): void {
  if (always.length > 0) {
    throw new ConfigError(
      `The changes of ${named(always)} would fail: they are read from the database, and the stack has none. ${REMEDY}`,
    );
  }
  if (sometimes.length > 0) {
    warn(
      `The stack has no database for the \`from\` of ${named(sometimes)}. A change will fail if its row must be read again, as when its event lacks a value. ${REMEDY}`,
    );
  }
}

/** With `reconcile`, a worker that can read rows acknowledges a truncate, and relies on the schedule to settle it. */
function checkReconcile(
  service: Service,
  { byVariable, byThemselves }: NonNullable<DatabaseNeeds['reconciled']>,
  warn: (message: string) => void,
): void {
  const holder = ['sync', 'reconcile', 'apply'].find((name) => hasDatabase(service, name));
  const canRead = byThemselves.length > 0 || (holder && byVariable.length > 0);
  if (canRead && !service.functions.reconcile) {
    throw new ConfigError(
      'The configuration has `reconcile`, but the stack has no function of that name, so a truncate would be acknowledged and never settled. Add the function, as "Adopting reconcile" in node_modules/tailrace/docs/deployment.md says, or remove `reconcile` from sync.config.ts.',
    );
  }
  if (byVariable.length === 0) return;
  const lacking = ['sync', 'reconcile'].find((name) => !hasDatabase(service, name));
  if (!holder) {
    warn(
      `The configuration has \`reconcile\`, but the stack has no database, so nothing loads or repairs ${named(byVariable)}. ${REMEDY}`,
    );
  } else if (lacking) {
    throw new ConfigError(
      `The ${holder} function has a database, and the ${lacking} function has none. With \`reconcile\`, both read the rows of ${named(byVariable)}. In serverless.yml, give ${lacking} the same TAILRACE_DATABASE_URL.`,
    );
  }
}
