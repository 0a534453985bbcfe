import { isFamily, matcherOf } from '../../config/family.ts';
import type { Sync } from '../../config/sync.ts';
import type { Health } from '../connector.ts';
import type { Catalog, Table } from './catalog.ts';
import { hasNewImages } from './inspect.ts';
import { namedTables } from './url.ts';

function stateOf(table: Table | undefined): string {
  if (!table?.view) return table ? 'OFF' : 'NO SUCH TABLE';
  return hasNewImages(table) ? 'on' : 'on, without new images';
}

/** Of the URL's tables, or else the configuration's. Only Lambda knows how far it has read a stream. */
export async function streamHealth(catalog: Catalog, sync?: Sync): Promise<Health | undefined> {
  const types = sync?.transformers
    .map(({ type }) => type)
    .filter((type) => !sync.reconcile?.except.includes(type));
  const tables = new Map<string, Table | undefined>();
  for (const name of new Set(namedTables() ?? types)) {
    if (isFamily(name)) {
      const matches = matcherOf(name);
      for (const table of await catalog.list((one) => matches(one, []) !== undefined))
        tables.set(table.name, table);
    } else tables.set(name, await catalog.find(name));
  }
  if (tables.size === 0) return undefined;
  const streams = [...tables].map(([name, table]) => ({
    table: name,
    exists: !!table,
    view: table?.view ?? null,
  }));
  const states = [...tables].map(([name, table]) => `${name} ${stateOf(table)}`);
  return { facts: { streams }, line: `streams: ${states.join('; ')}` };
}
