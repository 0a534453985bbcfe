import { isFamily } from '../../config/family.ts';
import type { RowSource } from '../../config/row-source.ts';
import { createCatalog } from './catalog.ts';
import { createClient } from './client.ts';
import { tableSource, tablesSource } from './rows.ts';

export interface Database {
  /** The items of a table, or of a family: `orders_*`. */
  table(name: string): RowSource;
  /** Ends its connections. Idle ones do not keep a process alive, so this is seldom needed. */
  close(): Promise<void>;
}

/** Where transformers read their items, with the AWS SDK's own region and credentials. It connects when first used. */
export function dynamodb(): Database {
  const client = createClient();
  const catalog = createCatalog(client);
  return {
    table: (name) => (isFamily(name) ? tablesSource : tableSource)(client, catalog, name),
    close: client.close,
  };
}
