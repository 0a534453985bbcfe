import { isFamily, ownColumns } from '../../../config/family.ts';
import { linksOf } from '../../../config/links.ts';
import type { Sync } from '../../../config/sync.ts';
import type { Transformer } from '../../../config/transformer.ts';
import type { Table } from '../tables.ts';

/** What the configuration needs to be told of one table's updates and deletes. */
export interface Need {
  name: string;
  keys: string[];
  followed: string[];
  /** The keys of transformers that apply changes as they are, without reading the row again. */
  trustedKeys: (readonly string[])[];
}

/** Of the tables that the configuration names one by one. */
export function needsOf({ transformers }: Sync): Need[] {
  const needs = new Map<string, Need>();
  const needOf = (name: string): Need =>
    needs.get(name) ?? (needs.set(name, ownNeed(name, [])).get(name) as Need);
  for (const transformer of transformers) {
    const { type } = transformer;
    if (!isFamily(type)) addOwn(needOf(type), transformer);
    for (const { table, columns } of linksOf(transformer)) needOf(table).followed.push(...columns);
  }
  return [...needs.values()];
}

/** What these transformers need of a table whose rows are their documents. */
export function ownNeed(name: string, transformers: readonly Transformer[]): Need {
  const need: Need = { name, keys: [], followed: [], trustedKeys: [] };
  for (const transformer of transformers) addOwn(need, transformer);
  return need;
}

function addOwn({ keys, trustedKeys }: Need, { type, key, order }: Transformer): void {
  const columns = isFamily(type) ? ownColumns(key) : key;
  keys.push(...columns);
  if (order !== 'reload') trustedKeys.push(columns);
}

/** Why the relay must not publish this table, with the fix. */
export function objectionTo(table: Table, { keys, followed, trustedKeys }: Need): string | undefined {
  const { sql, columns, identity } = table;
  const unknown = [...keys, ...followed].find((column) => !columns.includes(column));
  if (unknown !== undefined)
    return `${sql} has no column "${unknown}". Correct the transformer's key or follows.`;
  if (table.keylessPartitions) {
    return `${sql} is partitioned and has no primary key, so once published, its next partition would refuse the application's updates and deletes. Add a primary key.`;
  }
  // While two rows share a key, the change that takes it from one deletes the document of the other.
  const shared = trustedKeys.find(
    (key) => !table.unique.some((index) => index.every((column) => key.includes(column))),
  );
  if (shared) {
    return `Nothing keeps the key (${shared.join(', ')}) of ${sql} unique at every moment, so documents could be lost. Add a primary key or a unique index on it that is not deferrable, or give the transformer \`from\` and \`order: 'reload'\`.`;
  }
  if (identity.length === 0) {
    return `${sql} has no replica identity, so once published, it would refuse the application's updates and deletes. Add a primary key that is not deferrable, or run: ${identityFix(table)}`;
  }
  return hiddenAmong(keys, table, 'the key column');
}

/** The relay runs all the same: the workers reject those changes. */
export function warningAbout(table: Table, { followed }: Need): string | undefined {
  return hiddenAmong(followed, table, 'the followed column');
}

function hiddenAmong(columns: readonly string[], table: Table, role: string): string | undefined {
  const hidden = columns.find((column) => !table.identity.includes(column));
  if (hidden === undefined) return undefined;
  return `The replica identity of ${table.sql} does not cover ${role} "${hidden}", so its updates and deletes cannot be applied. Run: ${identityFix(table)}`;
}

export function identityFix({ parts }: Table): string {
  return parts.map((part) => `ALTER TABLE ${part} REPLICA IDENTITY FULL;`).join(' ');
}
