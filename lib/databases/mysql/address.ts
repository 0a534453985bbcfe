import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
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
  ssl?: Tls;
}

interface Tls {
  rejectUnauthorized?: boolean;
  verifyIdentity?: boolean;
}

const VERIFIED = { rejectUnauthorized: true, verifyIdentity: true };

/** MySQL's names, and Postgres's for the same. */
const TLS_MODES = new Map<string, Tls | undefined>([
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
  ['ssl-cert', 'cert'],
  ['sslcert', 'cert'],
  ['ssl-key', 'key'],
  ['sslkey', 'key'],
]);

export function addressOf(text: string, ssl: ServerOptions['ssl']): Address {
  const { parameters, ...address } = partsOf(text);
  const tls = tlsOf(parameters, ssl);
  // The driver would check the certificate for "localhost" instead: it refuses the right one, and takes a wrong one.
  if (tls?.verifyIdentity && tls.rejectUnauthorized !== false && isIP(address.host)) {
    throw new ConfigError(
      "The driver cannot check a certificate against an IP address. Put the server's name in the database URL, or set ssl-mode=VERIFY_CA there.",
    );
  }
  return { ...address, ssl: tls };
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
function tlsOf(parameters: URLSearchParams, ssl: ServerOptions['ssl']): Tls | undefined {
  const given = new Map([...parameters].map(([name, value]) => [PARAMETERS.get(name), value]));
  if (given.has(undefined))
    throw new ConfigError(
      'The database URL has an unknown parameter. It takes only ssl-mode, ssl-ca, ssl-cert and ssl-key.',
    );
  if (given.size === 0) return ssl ? { ...VERIFIED, ...(ssl === true ? {} : ssl) } : undefined;
  const mode = (given.get('mode') ?? 'verify_identity').toLowerCase().replace('-', '_');
  if (!TLS_MODES.has(mode))
    throw new ConfigError(
      "Set the database URL's ssl-mode to VERIFY_IDENTITY, VERIFY_CA, REQUIRED or DISABLED.",
    );
  const checks = TLS_MODES.get(mode);
  const files = [...given].filter(([name, file]) => name !== 'mode' && file);
  return (
    checks && {
      ...checks,
      ...Object.fromEntries(files.map(([name, file]) => [name, pemIn(file, `ssl-${name}`)])),
    }
  );
}

function pemIn(file: string, parameter: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    throw new ConfigError(`The file ${file}, which the database URL names in ${parameter}, cannot be read.`);
  }
}
