import type { Db, MongoClient } from 'mongodb';
import { type Secret, secret } from '../../aws/secrets/secret.ts';
import { ConfigError } from '../../errors.ts';
import { endsWithin } from '../../timeouts.ts';
import { withoutDriver } from '../driver.ts';
import { AUTHENTICATION_FAILED, codeOf, databaseError, malformedUrl } from './errors.ts';
import type { ServerOptions } from './options.ts';

export type Driver = typeof import('mongodb');

export interface Connection {
  driver: Driver;
  client: MongoClient;
  /** The database that the URL names. */
  home: Db;
  /** Whether it keeps MongoDB's cluster time, by which a read can wait for a change. */
  hasClusterTime: boolean;
  close(): Promise<void>;
}

const CONNECT_MS = 20_000;
const GOODBYE_MS = 1_000;
/** A NAT gateway forgets a connection that is idle for 350 seconds, and tells neither end. */
const KEEP_ALIVE_MS = 30_000;
const NAMES_DATABASE = /^mongodb(\+srv)?:\/\/[^/]+\/[^?]/;

const addresses = new Map<string, Secret>();

export function settingOf({ url = process.env.TAILRACE_DATABASE_URL }: ServerOptions): string {
  if (url) return url;
  throw new ConfigError('No database is given. Set TAILRACE_DATABASE_URL to its URL.');
}

/** Has the next connection fetch the secret again, if this error says that it was refused. */
export function forgetIfRefused(options: ServerOptions, error: unknown): boolean {
  const isRefused = codeOf(error) === AUTHENTICATION_FAILED;
  if (isRefused) addresses.get(settingOf(options))?.forget();
  return isRefused;
}

/** The caller closes it. */
export async function connect(options: ServerOptions, maxPoolSize = 2): Promise<Connection> {
  const setting = settingOf(options);
  const address = addresses.get(setting) ?? secret('TAILRACE_DATABASE_URL', setting);
  addresses.set(setting, address);
  const loaded = await import('mongodb').catch(withoutDriver('mongodb', 'MongoDB'));
  // In a bundle, a CommonJS module that is loaded lazily has only its default export.
  const driver: Driver = loaded.default ?? loaded;
  const client = clientOf(driver, await address.read(), options, maxPoolSize);
  const close = async (): Promise<void> => void (await endsWithin(GOODBYE_MS, client.close()));
  try {
    await client.connect();
    const home = client.db();
    const hasClusterTime = '$clusterTime' in (await home.command({ hello: 1 }));
    return { driver, client, home, hasClusterTime, close };
  } catch (error) {
    await close();
    forgetIfRefused(options, error);
    throw databaseError('be connected to', error);
  }
}

function clientOf(driver: Driver, url: string, { ssl }: ServerOptions, maxPoolSize: number): MongoClient {
  if (!NAMES_DATABASE.test(url)) throw malformedUrl();
  const unlessInUrl = (defaults: object): object =>
    Object.fromEntries(Object.entries(defaults).filter(([name]) => !RegExp(`[?&]${name}=`, 'i').test(url)));
  try {
    return new driver.MongoClient(url, {
      ...unlessInUrl({
        appName: 'tailrace',
        maxPoolSize,
        connectTimeoutMS: CONNECT_MS,
        serverSelectionTimeoutMS: CONNECT_MS,
        keepAliveInitialDelay: KEEP_ALIVE_MS,
      }),
      ...(ssl !== undefined && { tls: !!ssl }),
      ...(typeof ssl === 'object' && ssl),
      // Whatever the URL says: a secondary may lag, and what no majority has may be rolled back.
      readPreference: 'primary',
      readConcernLevel: 'majority',
      useBigInt64: true,
      bsonRegExp: true,
      // One document with broken text would otherwise stop the stream for good.
      enableUtf8Validation: false,
    });
  } catch {
    // The driver's own words may quote the URL.
    throw malformedUrl();
  }
}

/** Runs `work` on a connection of its own. `doing` completes "MongoDB could not". */
export async function withConnection<T>(
  options: ServerOptions,
  doing: string,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  const connection = await connect(options);
  try {
    return await work(connection);
  } catch (error) {
    throw databaseError(doing, error);
  } finally {
    await connection.close();
  }
}
