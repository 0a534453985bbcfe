import type { RowSource } from '../../config/row-source.ts';
import { asDefaultDatabase } from '../default-database.ts';
import type { ServerOptions } from './options.ts';
import { createReader } from './read/reader.ts';
import { collectionSource } from './read/rows.ts';
import type { PageEnds } from './read/scan.ts';

export interface MongodbOptions extends ServerOptions {
  /** The most connections that one process reads through. Default 4. */
  connections?: number;
}

export interface Database {
  /** The documents of a collection: `orders`, or `sales.orders` in another database. Or of a family: `orders_*`. */
  collection(name: string): RowSource;
  /** Ends its connections. Idle ones end by themselves, so this is seldom needed. */
  close(): Promise<void>;
}

/** Where transformers read their documents. It connects, and reads its variable, only when first used. */
export function mongodb({ connections = 4, ...options }: MongodbOptions = {}): Database {
  const reader = createReader(options, connections);
  const ends: PageEnds = new Map();
  const database: Database = {
    collection: (name) => collectionSource(reader, ends, name),
    close: reader.close,
  };
  return 'url' in options ? database : asDefaultDatabase(database);
}
