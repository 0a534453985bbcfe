import { randomUUID } from 'node:crypto';
import mysql from 'mysql2/promise';
import type { Things } from '../conformance.ts';

/** A connection that is made without Tailrace. It takes several statements at once. */
export async function connectTo(url: string) {
  const connection = await mysql.createConnection({
    uri: url,
    allowPublicKeyRetrieval: true,
    multipleStatements: true,
  });
  connection.on('error', () => {});
  const sql = async (text: string, values?: unknown[]) =>
    (await connection.query(text, values))[0] as never[];
  return { sql, close: () => connection.end().catch(() => {}) };
}

/** A new database in the server. The caller closes its connection. */
export async function createDatabase(serverUrl: string, schema = '') {
  const name = `test_${randomUUID().slice(0, 8)}`;
  const { sql, close } = await connectTo(serverUrl);
  await sql(`create database ${name} character set utf8mb4; use ${name}; ${schema}`);
  return { name, url: new URL(name, serverUrl).href, sql, close };
}

/** Removes every file of the log but a new one. A file stays while a reader, or MariaDB's recovery, still needs it. */
export async function purgeLog(sql: (text: string) => Promise<{ Log_name: string }[]>): Promise<void> {
  await sql('flush binary logs');
  for (let files = await sql('show binary logs'); files.length > 1; files = await sql('show binary logs')) {
    await sql(`purge binary logs to '${files.at(-1)?.Log_name}'`);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
}

/** For MySQL and MariaDB alike. Losing history purges the log of the whole server. */
export async function createThings(serverUrl: string): Promise<Things & { close(): Promise<void> }> {
  const { name, url, sql, close } = await createDatabase(
    serverUrl,
    'create table things (id int primary key, title text)',
  );
  return {
    name,
    url,
    close,
    put: (things) =>
      sql('insert into things values ? on duplicate key update title = values(title)', [
        things.map(({ id, title }) => [id, title]),
      ]),
    remove: (ids) => sql('delete from things where id in (?)', [ids]),
    rekey: (from, to) => sql('update things set id = ? where id = ?', [to, from]),
    all: () => sql('select * from things'),
    loseHistory: () => purgeLog(sql),
  };
}
