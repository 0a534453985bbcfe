import type { Collection, CollectionInfo } from 'mongodb';
import { isFamily } from '../../config/family.ts';
import type { Candidate } from '../family.ts';
import type { Connection } from './server.ts';

/** A collection or a view, as the catalog has it. */
export interface Listed extends Candidate {
  hasPreImages: boolean;
}

/** Where a configuration's name may point. Either part may be a pattern. */
export interface Namespace {
  database: string;
  collection: string;
}

const INTERNAL_DATABASES = ['admin', 'config', 'local'];

/** `a.b` is the collection of that name in the URL's database, or `b` in the database `a`. */
export function namespacesOf(name: string, home: string): Namespace[] {
  const [, database, collection] = /^([^.]+)\.(.+)$/s.exec(name) ?? [];
  const whole = { database: home, collection: name };
  return database && collection ? [whole, { database, collection }] : [whole];
}

/** The server reads it as JavaScript does. */
export function expressionOf(pattern: string): RegExp {
  const escaped = pattern.replace(/[^\w*\u0080-\uffff]/g, '\\$&');
  return new RegExp(`^${escaped.replace(/\*+/g, '.*')}$`);
}

export async function listedIn({ client }: Connection, database: string, name?: string): Promise<Listed[]> {
  const all = await client
    .db(database)
    .listCollections<CollectionInfo>(name === undefined ? {} : { name })
    .toArray();
  return all
    .filter((one) => !one.name.startsWith('system.'))
    .map(({ name: $table, type = 'collection', options }) => ({
      member: { $schema: database, $table },
      hasPreImages: options?.changeStreamPreAndPostImages?.enabled === true,
      unfit:
        type === 'collection'
          ? undefined
          : `is a ${type === 'view' ? type : 'time series'}, which sends no changes`,
    }));
}

/** All that a pattern matches, or the one that a name means. */
export async function listedAs(connection: Connection, name: string): Promise<Listed[]> {
  const found = new Map<string, Listed>();
  for (const { database, collection } of namespacesOf(name, connection.home.databaseName)) {
    const wanted = expressionOf(collection);
    for (const one of await databasesLike(connection, database)) {
      for (const listed of await listedIn(connection, one, isFamily(collection) ? undefined : collection))
        if (wanted.test(listed.member.$table)) found.set(`${one}.${listed.member.$table}`, listed);
    }
    if (found.size > 0 && !isFamily(name)) break;
  }
  return [...found.values()];
}

async function databasesLike({ home }: Connection, pattern: string): Promise<string[]> {
  if (!isFamily(pattern)) return /[/\\ "$]/.test(pattern) ? [] : [pattern];
  const { databases } = await home.admin().listDatabases({ nameOnly: true });
  const wanted = expressionOf(pattern);
  return databases
    .map(({ name }) => name)
    .filter((name) => wanted.test(name) && !INTERNAL_DATABASES.includes(name));
}

export function collectionOf({ client }: Connection, { member }: Candidate): Collection {
  return client.db(member.$schema).collection(member.$table);
}

/** It need not exist. */
export async function collectionNamed(connection: Connection, name: string): Promise<Collection> {
  const [listed] = name.includes('.') ? await listedAs(connection, name) : [];
  return listed ? collectionOf(connection, listed) : connection.home.collection(name);
}
