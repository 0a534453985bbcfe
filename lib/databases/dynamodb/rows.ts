import { type Choosing, matcherOf, ownColumns } from '../../config/family.ts';
import { type KeyScan, withKeyScan } from '../../config/key-scan.ts';
import type { RowSource, Usage } from '../../config/row-source.ts';
import { ConfigError } from '../../errors.ts';
import { type Candidate, type Family, familySource, whyNoMember } from '../family.ts';
import type { Catalog, Table } from './catalog.ts';
import type { Client } from './client.ts';
import { faultsOf } from './inspect.ts';
import { keyNames, whyNotItsKey } from './keys.ts';
import { readItems } from './read.ts';
import { rowOf, scanPage } from './scan.ts';

type Member = Candidate & { table: Table };

/** Its reads are strongly consistent, so they see every commit that an event can tell of. */
export function tableSource(
  client: Client,
  catalog: Catalog,
  name: string,
  { inParallel = true } = {},
): RowSource {
  async function keyedBy(columns: readonly string[], signal?: AbortSignal): Promise<Table> {
    const table = await catalog.require(name, signal);
    const fault = whyNotItsKey(table, columns);
    if (fault) throw new ConfigError(fault);
    return table;
  }

  const scanOf =
    (onlyKeys: boolean): KeyScan =>
    async (columns, page, { signal }) => {
      // Items are in the order of a hash, so new ones do not gather at the end.
      if (page.reversed) return [];
      const scan = { client, table: await keyedBy(columns, signal), columns, onlyKeys, signal };
      return scanPage(scan, { ...page, bookmarks: inParallel && page.bookmarks });
    };

  return {
    read: async (columns, keys, { signal }) =>
      (await readItems(client, await keyedBy(columns, signal), columns, keys, signal)).map(rowOf),
    scan: withKeyScan(scanOf(false), scanOf(true)),
    inspect: async ({ key }) => faultsOf(name, await catalog.find(name), key),
    close: client.close,
  };
}

/** `db.table` of a pattern. */
export function tablesSource(client: Client, catalog: Catalog, pattern: string): RowSource {
  const matches = matcherOf(pattern);
  const family: Family<Member> = {
    pattern,
    candidates: async ({ signal }) =>
      (await catalog.list((name) => matches(name, []) !== undefined, signal)).map(memberOf),
    // A family continues from a row's key alone.
    rowsOf: ({ table }) => tableSource(client, catalog, table.name, { inParallel: false }),
  };
  return { ...familySource(family), inspect: (usage) => inspect(family, usage), close: client.close };
}

function memberOf(table: Table): Member {
  const member = { $schema: '', $table: table.name };
  // A table that is restored from a backup has none.
  return { table, member, columns: keyNames(table), unfit: table.view ? undefined : 'has no stream' };
}

async function inspect(family: Family<Member>, { key, takes }: Usage & Choosing): Promise<string[]> {
  const taken = (await family.candidates({ commits: [] })).filter(({ member }) => takes?.(member) ?? true);
  if (taken.length === 0)
    return [`No table matches "${family.pattern}". Correct the pattern, or AWS_REGION.`];
  return taken.flatMap((candidate) => {
    const [{ table }, why] = [candidate, whyNoMember(candidate, key)];
    return why
      ? `${table.name} ${why}, so it is left out of the family. Correct that, or refuse its \`$table\` in \`owns\`.`
      : faultsOf(table.name, table, ownColumns(key));
  });
}
