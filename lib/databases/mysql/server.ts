import type { ConnectionOptions } from 'mysql2';
import { type Secret, secret } from '../../aws/secrets/secret.ts';
import { ConfigError } from '../../errors.ts';
import { withoutDriver } from '../driver.ts';
import { addressOf, type ServerOptions } from './address.ts';
import { ACCESS_DENIED, databaseError, errorNumber } from './errors.ts';
import { openSession, type Session, TIMEOUT_MS } from './session.ts';
import { hangUp, socketOf } from './socket.ts';

/** A NAT gateway forgets a connection that is idle for 350 seconds, and tells neither end. */
const KEEP_ALIVE_MS = 30_000;

export interface Server {
  /** Runs `open` with the settings for a connection. Nothing is looked up before the first call. */
  connect<T>(open: (config: ConnectionOptions, url: string) => Promise<T>): Promise<T>;
}

export async function loadDriver(): Promise<typeof import('mysql2/promise')> {
  return (await import('mysql2/promise').catch(withoutDriver('mysql2', 'MySQL'))).default;
}

export function serverAt(options: ServerOptions): Server {
  let known: { setting: string; url: Secret } | undefined;
  return {
    async connect(open) {
      const setting = options.url ?? process.env.TAILRACE_DATABASE_URL;
      if (!setting) throw new ConfigError('No database is given. Set TAILRACE_DATABASE_URL to its URL.');
      if (known?.setting !== setting) known = { setting, url: secret('TAILRACE_DATABASE_URL', setting) };
      const { url } = known;
      const text = await url.read();
      const address = addressOf(text, options.ssl);
      const config: ConnectionOptions = {
        ...address,
        charset: 'utf8mb4',
        // MySQL 8 takes a password only through TLS, or under its public key.
        allowPublicKeyRetrieval: !address.ssl,
        connectTimeout: TIMEOUT_MS.brief,
        keepAliveInitialDelay: KEEP_ALIVE_MS,
      };
      return open(config, text).catch((error: unknown) => {
        if (errorNumber(error) === ACCESS_DENIED) url.forget();
        throw databaseError('be connected to', error);
      });
    },
  };
}

/** A connection of its own, which the caller closes. */
export function connectTo(server: Server): Promise<Session & { close(): void }> {
  return server.connect(async (config) => {
    const connection = await (await loadDriver()).createConnection(config);
    // A lost connection also fails the query that is running, or the next one.
    connection.on('error', () => {});
    // Hosts that hang up without a goodbye are counted as aborted clients.
    const close = (): void => {
      socketOf(connection).unref();
      connection.end().catch(() => {});
    };
    try {
      return { ...(await openSession(connection)), close };
    } catch (error) {
      hangUp(connection);
      throw error;
    }
  });
}

/** `doing` completes "MySQL could not". */
export async function withSession<T>(
  server: Server,
  doing: string,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await connectTo(server);
  try {
    return await work(session);
  } catch (error) {
    throw databaseError(doing, error);
  } finally {
    session.close();
  }
}
