import { ConfigError } from '../../errors.ts';
import type { Row } from '../../events/change.ts';
import type { Connector } from '../connector.ts';
import type { TableDescription } from '../schema/description.ts';
import { type Catalog, createCatalog, type Table } from './catalog.ts';
import { type Client, createClient } from './client.ts';
import { dynamodb } from './database.ts';
import { streamHealth } from './health.ts';
import { keyNames } from './keys.ts';
import { scanPage } from './scan.ts';

const NO_RELAY =
  "DynamoDB needs no relay, since Lambda reads its stream. Name the table's stream in `streams` in serverless.yml, and deploy.";
const NO_TRIAL =
  'Only Lambda reads a DynamoDB stream, so `dev` cannot follow one. To try the configuration, set TAILRACE_URL to an engine, and run `tailrace apply` and `tailrace backfill`.';

function withCatalog<T>(look: (catalog: Catalog, client: Client) => Promise<T>): Promise<T> {
  const client = createClient();
  return look(createCatalog(client), client).finally(client.close);
}

function described(table: Table): TableDescription {
  return { name: table.name, columns: [], key: keyNames(table), references: [] };
}

function sample(name: string, limit: number): Promise<Row[]> {
  return withCatalog(async (catalog, client) => {
    const table = await catalog.require(name);
    // From several segments, since one partition's items tend to be of one kind.
    return scanPage({ client, table, columns: keyNames(table), onlyKeys: false }, { limit, bookmarks: true });
  });
}

export const connector: Connector = {
  name: 'dynamodb',
  tables: dynamodb,
  describeTables: (wanted = []) =>
    withCatalog(async (catalog) => {
      // Credentials for one table may not list the others.
      const named = await Promise.all([...new Set(wanted)].map((name) => catalog.require(name)));
      const tables = named.length > 0 ? named : await catalog.list(() => true);
      if (tables.length > 0) return tables.map(described);
      throw new ConfigError('DynamoDB has no such tables. Check AWS_REGION and the credentials.');
    }),
  sampling: { method: 'table', rows: sample },
  openStream: () => Promise.reject(new ConfigError(NO_RELAY)),
  relayHasOther: async () => false,
  whyNotRelayed: async () => undefined,
  markLog: async () => undefined,
  hasRelayed: async () => true,
  health: (_cluster, sync) => withCatalog((catalog) => streamHealth(catalog, sync)),
  trial: {
    lacks: async () => [NO_TRIAL],
    openStream: () => Promise.reject(new ConfigError(NO_TRIAL)),
    estimateRows: (name) => withCatalog(async (catalog) => (await catalog.find(name))?.items),
  },
};
