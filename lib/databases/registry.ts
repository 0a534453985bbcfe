import { secret } from '../aws/secrets/secret.ts';
import { ConfigError } from '../errors.ts';
import type { Connector } from './connector.ts';
import type { TableStreams } from './table-streams.ts';

export interface Registration {
  /** Of its folder and its connector, and what `database` is set to in serverless.yml. */
  name: string;
  /** Of its URLs. */
  schemes: string[];
  /** How its URL looks, for a message. */
  example: string;
  /** The optional peers that it needs. */
  drivers: string[];
  /** Native packages that its drivers can do without, and that cannot be bundled. */
  natives: string[];
  /** A driver goes by the names of its own classes, so a bundle must keep them. */
  needsNames?: boolean;
  /** Where its relay keeps its place. Absent if it has no relay, and then it has `loadStreams`. */
  place?: 'slot' | 'control index';
  loadStreams?(): Promise<{ streams: TableStreams }>;
  /** What users import. */
  loadEntry(): Promise<object>;
  /** Packaging puts an empty module in the place of a database that the project does not use. */
  loadConnector(): Promise<{ connector?: Connector }>;
}

/** What a project has that names no database, as those of the first release do. */
export const DEFAULT_DATABASE: Registration = {
  name: 'postgres',
  schemes: ['postgres', 'postgresql'],
  example: 'postgres://USER:PASSWORD@HOST:PORT/DATABASE',
  drivers: [],
  natives: ['pg-native'],
  place: 'slot',
  loadEntry: () => import('./postgres/index.ts'),
  loadConnector: () => import('./postgres/connector.ts'),
};

/** How the commands and packaging find a database's folder. */
export const DATABASES: readonly Registration[] = [
  DEFAULT_DATABASE,
  {
    name: 'mysql',
    schemes: ['mysql', 'mariadb'],
    example: 'mysql://USER:PASSWORD@HOST:PORT/DATABASE',
    drivers: ['@vlasky/zongji', 'mysql2'],
    natives: [],
    needsNames: true,
    place: 'control index',
    loadEntry: () => import('./mysql/index.ts'),
    loadConnector: () => import('./mysql/connector.ts'),
  },
  {
    name: 'mongodb',
    schemes: ['mongodb', 'mongodb+srv'],
    example: 'mongodb://USER:PASSWORD@HOST:PORT/DATABASE',
    drivers: ['mongodb'],
    natives: ['@mongodb-js/zstd', 'kerberos', 'mongodb-client-encryption', 'snappy'],
    place: 'control index',
    loadEntry: () => import('./mongodb/index.ts'),
    loadConnector: () => import('./mongodb/connector.ts'),
  },
  {
    name: 'dynamodb',
    schemes: ['dynamodb'],
    example: 'dynamodb:',
    drivers: ['@aws-sdk/client-dynamodb'],
    natives: [],
    loadStreams: () => import('./dynamodb/streams.ts'),
    loadEntry: () => import('./dynamodb/index.ts'),
    loadConnector: () => import('./dynamodb/connector.ts'),
  },
];

export function entryOf({ name }: Registration): string {
  return `tailrace/${name}`;
}

export function databaseAt(url: string): Registration | undefined {
  return DATABASES.find(({ schemes }) => schemes.some((scheme) => url.startsWith(`${scheme}:`)));
}

export function databaseNamed(name: unknown): Registration {
  const database = DATABASES.find((one) => one.name === name);
  if (database) return database;
  throw new ConfigError(
    `\`database\` is ${JSON.stringify(name)}. In serverless.yml, set it to one of ${DATABASES.map((one) => one.name).join(', ')}.`,
  );
}

/** The connector for the scheme of `TAILRACE_DATABASE_URL`, which may be a reference to a secret. */
export async function chosenConnector(): Promise<Connector> {
  const setting = process.env.TAILRACE_DATABASE_URL;
  if (!setting) throw new ConfigError('No database is given. Set TAILRACE_DATABASE_URL to its URL.');
  const database = databaseAt(await secret('TAILRACE_DATABASE_URL', setting).read());
  if (!database)
    throw new ConfigError(
      `The database URL is malformed. Give it as ${DATABASES.map(({ example }) => example).join(' or ')}, with special characters percent-encoded.`,
    );
  const { connector } = await database.loadConnector();
  if (connector) return connector;
  throw new ConfigError(
    `The database URL is for ${database.name}, but this function was packaged for another database. Correct the URL, or set \`database: ${database.name}\` in serverless.yml and deploy. An older file takes it under custom.tailrace.`,
  );
}

/** Each database's public module, by the name under which a configuration imports it. None may need a driver that is optional. */
export async function entryModules(): Promise<Record<string, object>> {
  return Object.fromEntries(
    await Promise.all(DATABASES.map(async (one) => [entryOf(one), await one.loadEntry()])),
  );
}
