import pg from 'pg';
import { slicesOf } from '../../lib/slices.ts';
import { startDatabase } from '../../lib/tooling/local/postgres.ts';
import { Catalogue } from '../data/catalogue.ts';
import { ids } from '../data/random.ts';
import type { Bench } from './bench.ts';

/** The table `products`, in a database of its own. */
export interface Table extends Database {
  catalogue: Catalogue;
  update(rows: readonly number[], rowsInTransaction: number): Promise<void>;
}

export interface Database {
  url: string;
  client: pg.Client;
}

export interface Postgres {
  version: string;
  createDatabase(): Promise<Database>;
  createTable(rows: number, shape?: { narrow: boolean }): Promise<Table>;
}

const CREATE = `create table products (
  id integer primary key, sku text not null, name text not null, description text,
  price numeric(10, 2) not null, tags text[] not null, published boolean not null)`;
const INSERT = 'insert into products select * from json_populate_recordset(null::products, $1)';
const UPDATE = `update products
  set name = new.name, description = new.description, price = new.price, tags = new.tags
  from json_populate_recordset(null::products, $1) as new
  where products.id = new.id and products.id = any($2)`;

export async function startPostgres(bench: Bench, settings: Record<string, string> = {}): Promise<Postgres> {
  const { signal } = bench;
  // A vacuum would start at random, in either side's time.
  const server = await startDatabase({
    signal,
    settings: { autovacuum: 'off', wal_sender_timeout: '0', ...settings },
  });
  bench.defer(server.stop);

  async function open(url: string): Promise<pg.Client> {
    const client = new pg.Client({ connectionString: url, ssl: false });
    await client.connect();
    bench.defer(() => client.end());
    return client;
  }

  const admin = await open(server.url);
  let databases = 0;

  async function createDatabase(): Promise<Database> {
    const name = `shop${++databases}`;
    await admin.query(`create database ${name}`);
    const url = new URL(`/${name}`, server.url).href;
    return { url, client: await open(url) };
  }

  return {
    version: (await admin.query('show server_version')).rows[0].server_version,
    createDatabase,
    async createTable(count, shape) {
      const { url, client } = await createDatabase();
      const catalogue = new Catalogue(shape);
      const changed = (rows: readonly number[]): string => {
        signal.throwIfAborted();
        return JSON.stringify(rows.map((id) => catalogue.change(id)));
      };
      await client.query(CREATE);
      for (const rows of slicesOf(ids(count), 5000)) await client.query(INSERT, [changed(rows)]);
      await client.query('vacuum analyze products');
      return {
        url,
        client,
        catalogue,
        async update(all, rowsInTransaction) {
          for (const rows of slicesOf(all, rowsInTransaction))
            await client.query(UPDATE, [changed(rows), rows]);
        },
      };
    },
  };
}
