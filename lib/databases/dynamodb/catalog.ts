import type { TableDescription } from '@aws-sdk/client-dynamodb';
import { eachAtMost } from '../../concurrency.ts';
import { ConfigError } from '../../errors.ts';
import { type Client, codeOf } from './client.ts';
import { namedTables, TABLE_NAME } from './url.ts';

export interface KeyAttribute {
  name: string;
  type: 'S' | 'N' | 'B';
}

export interface Table {
  name: string;
  /** The partition key, and then any sort key. */
  key: KeyAttribute[];
  /** What the stream's records hold, such as `NEW_IMAGE`. Absent if it is off. */
  view?: string;
  /** As of some hours ago. */
  items?: number;
}

export interface Catalog {
  /** Undefined if there is no such table. */
  find(name: string, signal?: AbortSignal): Promise<Table | undefined>;
  require(name: string, signal?: AbortSignal): Promise<Table>;
  /** Those that exist and are wanted, of the URL's tables or else of the account's. */
  list(isWanted: (name: string) => boolean, signal?: AbortSignal): Promise<Table[]>;
}

/** DynamoDB limits how often tables are described, and a key changes only when its table is made again. */
const KEPT_MS = 60_000;
const LOOK_UPS_AT_ONCE = 8;

export function noSuchTable(name: string): string {
  return `DynamoDB has no table "${name}". Check its name, and that AWS_REGION and the credentials are its account's.`;
}

function tableOf(name: string, described: TableDescription = {}): Table {
  const { KeySchema = [], AttributeDefinitions = [], StreamSpecification: stream, ItemCount } = described;
  const key = ['HASH', 'RANGE'].flatMap((role) => {
    const name = KeySchema.find(({ KeyType }) => KeyType === role)?.AttributeName;
    const type = AttributeDefinitions.find(({ AttributeName }) => AttributeName === name)?.AttributeType;
    return name && type ? { name, type } : [];
  });
  return { name, key, view: stream?.StreamEnabled ? stream.StreamViewType : undefined, items: ItemCount };
}

async function accountsTables(client: Client, signal?: AbortSignal): Promise<string[]> {
  const names: string[] = [];
  let after: string | undefined;
  do {
    const page = await client
      .send('list its tables', signal, (dynamodb, options) =>
        dynamodb.listTables({ ExclusiveStartTableName: after }, options),
      )
      .catch((error: unknown) => {
        if (codeOf(error) !== 'AccessDeniedException') throw error;
        throw new ConfigError(
          "These credentials may not list DynamoDB's tables. Name the tables in the database URL, as dynamodb:TABLE,TABLE, or allow dynamodb:ListTables.",
        );
      });
    names.push(...(page.TableNames ?? []));
    after = page.LastEvaluatedTableName;
  } while (after);
  return names;
}

export function createCatalog(client: Client): Catalog {
  const known = new Map<string, { table: Table; until: number }>();

  async function find(name: string, signal?: AbortSignal): Promise<Table | undefined> {
    const kept = known.get(name);
    if (kept && kept.until > Date.now()) return kept.table;
    if (!TABLE_NAME.test(name)) return undefined;
    try {
      const answer = await client.send(`look up ${name}`, signal, (dynamodb, options) =>
        dynamodb.describeTable({ TableName: name }, options),
      );
      const table = tableOf(name, answer.Table);
      known.set(name, { table, until: Date.now() + KEPT_MS });
      return table;
    } catch (error) {
      if (codeOf(error) === 'ResourceNotFoundException') return undefined;
      throw error;
    }
  }

  return {
    find,
    async require(name, signal) {
      const table = await find(name, signal);
      if (table) return table;
      throw new ConfigError(noSuchTable(name));
    },
    async list(isWanted, signal) {
      const names = new Set(namedTables() ?? (await accountsTables(client, signal)));
      const tables: Table[] = [];
      await eachAtMost(LOOK_UPS_AT_ONCE, [...names].filter(isWanted), async (name) => {
        const table = await find(name, signal);
        if (table) tables.push(table);
      });
      return tables.sort((a, b) => (a.name < b.name ? -1 : 1));
    },
  };
}
