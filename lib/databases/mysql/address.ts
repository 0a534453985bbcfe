import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import { ConfigError } from '../../errors.ts';

export interface ServerOptions {
  /** Defaults to `TAILRACE_DATABASE_URL`. Either may be a reference to Secrets Manager or SSM. */
  url?: string;
  /** TLS options, such as `{ ca }`. The URL's own `ssl-mode` takes their place. */
  ssl?:
    | boolean
    | Pick<
        ConnectionOptions,
        'ca' | 'cert' | 'key' | 'passphrase' | 'ciphers' | 'minVersion' | 'rejectUnauthorized'
      >;
}

export interface Address {
  host: string;
  port: number;
  user: string;
  password: string;
  database: string;
  ssl?: object;
}

const VERIFIED = { rejectUnauthorized: true, verifyIdentity: true };

/** MySQL's names, and Postgres's for the same. */
const TLS_MODES = new Map<string, object | undefined>([
  ['disabled', undefined],
  ['required', { rejectUnauthorized: false }],
  ['verify_ca', { rejectUnauthorized: true }],
  ['verify_identity', VERIFIED],
  ['verify_full', VERIFIED],
]);

const PARAMETERS = new Map([
  ['ssl-mode', 'mode'],
  ['sslmode', 'mode'],
  ['ssl-ca', 'ca'],
  ['sslrootcert', 'ca'],
]);

export function addressOf(text: string, ssl: ServerOptions['ssl']): Address {
  const { parameters, ...address } = partsOf(text);
  return { ...address, ssl: tlsOf(parameters, ssl) };
}

function partsOf(text: string): Address & { parameters: URLSearchParams } {
  try {
    const { protocol, hostname, port, username, password, pathname, searchParams } = new URL(text);
    if (/^(mysql|mariadb):$/.test(protocol) && hostname && pathname.length > 1) {
      return {
        host: hostname.replace(/^\[|]$/g, ''),
        port: Number(port || 3306),
        user: decodeURIComponent(username),
        password: decodeURIComponent(password),
        database: decodeURIComponent(pathname.slice(1)),
        parameters: searchParams,
      };
    }
  } catch {
    // Its error would hold the password.
  }
  throw new ConfigError(
    'The database URL is malformed. Give it as mysql://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded.',
  );
}

/** A parameter that is passed over could be one that asks for TLS. */
function tlsOf(parameters: URLSearchParams, ssl: ServerOptions['ssl']): object | undefined {
  const given = new Map([...parameters].map(([name, value]) => [PARAMETERS.get(name), value]));
  if (given.has(undefined))
    throw new ConfigError('The database URL has an unknown parameter. It takes only ssl-mode and ssl-ca.');
  if (given.size === 0) return ssl ? { ...VERIFIED, ...(ssl === true ? {} : ssl) } : undefined;
  const mode = (given.get('mode') ?? 'verify_identity').toLowerCase().replace('-', '_');
  if (!TLS_MODES.has(mode))
    throw new ConfigError(
      "Set the database URL's ssl-mode to VERIFY_IDENTITY, VERIFY_CA, REQUIRED or DISABLED.",
    );
  const [checks, file] = [TLS_MODES.get(mode), given.get('ca')];
  return checks && { ...checks, ...(file && { ca: authorityIn(file) }) };
}

function authorityIn(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    throw new ConfigError(`The file ${file}, which the database URL names in ssl-ca, cannot be read.`);
  }
}
