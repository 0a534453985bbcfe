import { MongoClient } from 'mongodb';
import mysql, { type ResultSetHeader, type RowDataPacket } from 'mysql2/promise';
import { startMongodb } from '../../../lib/tooling/local/mongodb.ts';
import { startMysql } from '../../../lib/tooling/local/mysql.ts';
import type { Defer } from '../stage.ts';

export interface Thing {
  id: number;
  title: string;
  shelf: number;
}

/** The table `things`, reached without Tailrace. Each write gives the number of rows that it changed. */
export interface Table {
  url: string;
  put(things: readonly Thing[]): Promise<number>;
  remove(ids: readonly number[]): Promise<number>;
  /** Nothing has the key `to`. */
  rekey(from: number, to: number): Promise<number>;
  /** Ends the relay's stream from the server's side. False if none is open. */
  cutStream(): Promise<boolean>;
  all(): Promise<Thing[]>;
}

export async function mysqlTable(defer: Defer): Promise<Table> {
  const { url, stop } = await startMysql({ onProgress: console.error });
  defer(stop);
  const pool = mysql.createPool({ uri: url, allowPublicKeyRetrieval: true });
  defer(() => pool.end());
  const select = async (sql: string) => (await pool.query<RowDataPacket[]>(sql))[0];
  const change = async (sql: string, ...values: unknown[]) =>
    (await pool.query<ResultSetHeader>(sql, values))[0].affectedRows;
  await change('create table things (id int primary key, title text, shelf int)');
  return {
    url,
    async put(things) {
      const sql =
        'insert into things values ? as new on duplicate key update title = new.title, shelf = new.shelf';
      await change(
        sql,
        things.map(({ id, title, shelf }) => [id, title, shelf]),
      );
      return things.length;
    },
    remove: (ids) => change('delete from things where id in (?)', ids),
    rekey: (from, to) => change('update things set id = ? where id = ?', to, from),
    async cutStream() {
      // So the next relay also has to cross from one file of the log into another.
      await change('flush binary logs');
      const streams = await select(
        "select id from information_schema.processlist where command like 'Binlog Dump%'",
      );
      for (const { id } of streams) await change('kill ?', id);
      return streams.length > 0;
    },
    all: async () => (await select('select * from things')) as Thing[],
  };
}

export async function mongodbTable(defer: Defer): Promise<Table> {
  const { url, stop } = await startMongodb({ onProgress: console.error });
  defer(stop);
  const client = new MongoClient(url);
  defer(() => client.close());
  const things = client.db().collection<Omit<Thing, 'id'> & { _id: number }>('things');
  await client.db().createCollection('things');
  return {
    url,
    async put(all) {
      // An update in place, whose event must look the document up, and a replacement, in turn.
      const { upsertedCount, modifiedCount } = await things.bulkWrite(
        all.map(({ id: _id, ...thing }, at) =>
          at % 2
            ? { updateOne: { filter: { _id }, update: { $set: thing }, upsert: true } }
            : { replaceOne: { filter: { _id }, replacement: thing, upsert: true } },
        ),
      );
      return upsertedCount + modifiedCount;
    },
    remove: async (ids) => (await things.deleteMany({ _id: { $in: [...ids] } })).deletedCount,
    rekey: (from, to) =>
      client.withSession((session) =>
        session.withTransaction(async () => {
          const thing = await things.findOneAndDelete({ _id: from }, { session });
          if (thing) await things.insertOne({ ...thing, _id: to }, { session });
          return thing ? 2 : 0;
        }),
      ),
    async cutStream() {
      const isStream = {
        'cursor.originatingCommand.pipeline.0.$changeStream': { $exists: true },
        opid: { $exists: true },
      };
      const streams = await client
        .db('admin')
        .aggregate([{ $currentOp: {} }, { $match: isStream }])
        .toArray();
      for (const { opid } of streams) await client.db('admin').command({ killOp: 1, op: opid });
      return streams.length > 0;
    },
    all: async () => (await things.find().toArray()).map(({ _id: id, ...thing }) => ({ id, ...thing })),
  };
}
