import { secret } from '../aws/secrets/secret.ts';
import { ConfigError } from '../errors.ts';
import type { Connector } from './connector.ts';

interface Registration {
  /** Of its URLs. */
  schemes: string[];
  /** How its URL looks, for a message. */
  example: string;
  /** What users import, and that module. */
  entry: string;
  loadEntry(): Promise<object>;
  loadConnector(): Promise<{ connector: Connector }>;
}

/** How the commands find a database's folder. */
const DATABASES: readonly Registration[] = [
  {
    schemes: ['postgres', 'postgresql'],
    example: 'postgres://USER:PASSWORD@HOST:PORT/DATABASE',
    entry: 'tailrace/postgres',
    loadEntry: () => import('./postgres/index.ts'),
    loadConnector: () => import('./postgres/connector.ts'),
  },
  {
    schemes: ['mysql', 'mariadb'],
    example: 'mysql://USER:PASSWORD@HOST:PORT/DATABASE',
    entry: 'tailrace/mysql',
    loadEntry: () => import('./mysql/index.ts'),
    loadConnector: () => import('./mysql/connector.ts'),
  },
  {
    schemes: ['mongodb', 'mongodb+srv'],
    example: 'mongodb://USER:PASSWORD@HOST:PORT/DATABASE',
    entry: 'tailrace/mongodb',
    loadEntry: () => import('./mongodb/index.ts'),
    loadConnector: () => import('./mongodb/connector.ts'),
  },
  {
    schemes: ['dynamodb'],
    example: 'dynamodb:',
    entry: 'tailrace/dynamodb',
    loadEntry: () => import('./dynamodb/index.ts'),
    loadConnector: () => import('./dynamodb/connector.ts'),
  },
];

/** The connector for the scheme of `TAILRACE_DATABASE_URL`, which may be a reference to a secret. */
export async function chosenConnector(): Promise<Connector> {
  const setting = process.env.TAILRACE_DATABASE_URL;
  if (!setting) throw new ConfigError('No database is given. Set TAILRACE_DATABASE_URL to its URL.');
  const url = await secret('TAILRACE_DATABASE_URL', setting).read();
  const database = DATABASES.find(({ schemes }) => schemes.some((scheme) => url.startsWith(`${scheme}:`)));
  if (database) return (await database.loadConnector()).connector;
  throw new ConfigError(
    `The database URL is malformed. Give it as ${DATABASES.map(({ example }) => example).join(' or ')}, with special characters percent-encoded.`,
  );
}

/** Each database's public module, by the name under which a configuration imports it. None may need a driver that is optional. */
export async function entryModules(): Promise<Record<string, object>> {
  return Object.fromEntries(
    await Promise.all(DATABASES.map(async (one) => [one.entry, await one.loadEntry()])),
  );
}
