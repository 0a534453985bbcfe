import { type Choosing, isFamily, ownColumns } from '../../config/family.ts';
import type { Usage } from '../../config/row-source.ts';
import type { Sync } from '../../config/sync.ts';
import { literal } from '../../json/literal.ts';
import { choosing } from '../../sync/rows.ts';
import { nameOf, noMembers } from '../family.ts';
import { steadyColumnsOf } from '../relay/interest.ts';
import { collectionOf, type Listed, listedAs } from './collections.ts';
import type { Connection } from './server.ts';

/** All that keeps the relay from running, each with its fix. */
export async function objectionsTo(connection: Connection, { transformers }: Sync): Promise<string[]> {
  const objections = await aboutServer(connection);
  // A collection that joins a family later must not stop the others. Its changes are rejected one by one.
  for (const transformer of transformers.filter(({ type }) => !isFamily(type))) {
    const { type } = transformer;
    for (const listed of await listedAs(connection, type))
      objections.push(...aboutChanges(listed, steadyColumnsOf({ transformer, type })));
  }
  return [...new Set(objections)];
}

/** For `dev`, where a collection that is missing is a mistake rather than one that is yet to be made. */
export async function lacks(connection: Connection, sync: Sync): Promise<string[]> {
  const all = await objectionsTo(connection, sync);
  for (const transformer of sync.transformers) {
    const found = await taken(connection, transformer.type, choosing(transformer, {}));
    if (found.length === 0) all.push(missing(connection, transformer.type));
  }
  return [...new Set(all)];
}

/** For `plan`. `name` is what the source reads. */
export async function inspect(
  connection: Connection,
  name: string,
  usage: Usage & Choosing,
): Promise<string[]> {
  const warnings = await aboutServer(connection);
  const key = ownColumns(usage.key);
  const own = await taken(connection, name, usage);
  if (own.length === 0) warnings.push(missing(connection, name));
  for (const listed of own) {
    warnings.push(...aboutChanges(listed, key));
    if (!listed.unfit) warnings.push(...(await aboutIndex(connection, listed, key)));
  }
  for (const { table, columns } of usage.links) {
    const [listed] = await listedAs(connection, table);
    warnings.push(...(listed ? aboutChanges(listed, columns) : [missing(connection, table)]));
  }
  return warnings;
}

async function taken(connection: Connection, name: string, { takes }: Choosing): Promise<Listed[]> {
  const all = await listedAs(connection, name);
  return all.filter(({ member }) => !isFamily(name) || (takes?.(member) ?? true));
}

function missing({ home }: Connection, name: string): string {
  return isFamily(name)
    ? noMembers(name)
    : `The database ${home.databaseName} has no collection "${name}". Create it, or correct its name or the database URL.`;
}

async function aboutServer({ home }: Connection): Promise<string[]> {
  const { setName, msg } = await home.command({ hello: 1 });
  if (setName || msg === 'isdbgrid') return [];
  return [
    'The server is not a replica set, so it has no change streams. Start it with --replSet NAME, and run rs.initiate(): one member is enough.',
  ];
}

/** `fields` name a document, or lead to one. */
function aboutChanges(listed: Listed, fields: readonly string[]): string[] {
  if (listed.unfit) return [`${nameOf(listed)} ${listed.unfit}. Name an ordinary collection instead.`];
  const hidden = fields.find((field) => field !== '_id');
  if (hidden === undefined || listed.hasPreImages) return [];
  const { $schema, $table } = listed.member;
  return [
    `Updates and deletes of ${nameOf(listed)} do not tell the old value of "${hidden}". Use _id instead, or on MongoDB 6 or later run: db.getSiblingDB(${literal($schema)}).runCommand({ collMod: ${literal($table)}, changeStreamPreAndPostImages: { enabled: true } })`,
  ];
}

async function aboutIndex(connection: Connection, listed: Listed, key: readonly string[]): Promise<string[]> {
  if (key.includes('_id')) return [];
  const indexes = await collectionOf(connection, listed).indexes();
  const isUnique = indexes.some(
    (index) => index.unique && Object.keys(index.key).every((field) => key.includes(field)),
  );
  if (isUnique) return [];
  return [
    `Nothing keeps the key (${key.join(', ')}) of ${nameOf(listed)} unique, so documents could be lost. Create a unique index on it.`,
  ];
}
