import { MongoClient } from 'mongodb';
import mysql from 'mysql2/promise';
import { slicesOf } from '../../lib/slices.ts';
import { startMongodb } from '../../lib/tooling/local/mongodb.ts';
import { startMysql } from '../../lib/tooling/local/mysql.ts';
import { Catalogue } from '../data/catalogue.ts';
import type { Product } from '../data/document.ts';
import { ids } from '../data/random.ts';
import type { Bench } from './bench.ts';
import type { Table } from './database.ts';

/** The table `products`, in a database of its own. */
export type Products = Omit<Table, 'client'>;

export interface Server {
  name: string;
  createTable(rows: number, shape?: { narrow: boolean }): Promise<Products & { logEnd(): Promise<string> }>;
}

const CREATE = `create table products (
  id int primary key, sku text not null, name text not null, description text,
  price decimal(10, 2) not null, tags json not null, published boolean not null)`;
const PUT = `insert into products values ? as new on duplicate key
  update name = new.name, description = new.description, price = new.price, tags = new.tags`;

async function filled(
  { signal }: Bench,
  url: string,
  count: number,
  shape: { narrow: boolean } | undefined,
  put: (products: Product[]) => Promise<unknown>,
): Promise<Products> {
  const catalogue = new Catalogue(shape);
  async function update(all: readonly number[], rowsInTransaction: number): Promise<void> {
    for (const rows of slicesOf(all, rowsInTransaction)) {
      signal.throwIfAborted();
      await put(rows.map((id) => catalogue.change(id)));
    }
  }
  await update(ids(count), 2000);
  return { url, catalogue, update };
}

function withDatabase(url: string, name: string): string {
  return Object.assign(new URL(url), { pathname: name }).href;
}

export async function mysqlServer(bench: Bench): Promise<Server> {
  const server = await startMysql({ signal: bench.signal, onProgress: console.error });
  bench.defer(server.stop);
  let databases = 0;
  async function open(uri: string): Promise<mysql.Connection> {
    const connection = await mysql.createConnection({ uri, allowPublicKeyRetrieval: true });
    bench.defer(() => connection.end());
    return connection;
  }
  const admin = await open(server.url);
  const first = async (sql: string) => (await admin.query<mysql.RowDataPacket[]>(sql))[0][0];
  return {
    name: `MySQL ${(await first('select version() as version'))?.version}`,
    async createTable(count, shape) {
      const name = `shop${++databases}`;
      await admin.query(`create database ${name}`);
      const url = withDatabase(server.url, name);
      const connection = await open(url);
      await connection.query(CREATE);
      const cellsOf = ({ id, sku, name, description, price, tags, published }: Product) => [
        id,
        sku,
        name,
        description,
        price,
        JSON.stringify(tags),
        published,
      ];
      const table = await filled(bench, url, count, shape, (all) =>
        connection.query(PUT, [all.map(cellsOf)]),
      );
      // PGSync's first sync would replay the whole of the current file.
      await admin.query('flush binary logs');
      async function logEnd(): Promise<string> {
        const status = await first('show binary log status');
        return JSON.stringify({ filename: status?.File, position: status?.Position });
      }
      return { ...table, logEnd };
    },
  };
}

export async function mongodbServer(bench: Bench): Promise<Server> {
  const server = await startMongodb({ signal: bench.signal, onProgress: console.error });
  bench.defer(server.stop);
  const client = new MongoClient(server.url);
  bench.defer(() => client.close());
  let databases = 0;
  return {
    name: `MongoDB ${(await client.db().command({ buildInfo: 1 })).version}`,
    async createTable(count, shape) {
      const name = `shop${++databases}`;
      const products = client.db(name).collection<Product & { _id: number }>('products');
      const table = await filled(bench, withDatabase(server.url, name), count, shape, (all) =>
        products.bulkWrite(
          all.map(($set) => ({ updateOne: { filter: { _id: $set.id }, update: { $set }, upsert: true } })),
        ),
      );
      async function logEnd(): Promise<string> {
        const { t, i } = (await client.db().command({ ping: 1 })).operationTime;
        return JSON.stringify({ t, i: i + 1 });
      }
      return { ...table, logEnd };
    },
  };
}
