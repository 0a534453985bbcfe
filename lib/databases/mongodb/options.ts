import type { ConnectionOptions } from 'node:tls';

export interface ServerOptions {
  /** Defaults to `TAILRACE_DATABASE_URL`. Either may be a reference to Secrets Manager or SSM. */
  url?: string;
  /** TLS options, such as `{ ca }`. The URL's own `tls` and `tlsCAFile` do the same. */
  ssl?:
    | boolean
    | Pick<
        ConnectionOptions,
        'ca' | 'cert' | 'key' | 'passphrase' | 'servername' | 'rejectUnauthorized' | 'checkServerIdentity'
      >;
}
