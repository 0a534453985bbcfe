import { isFamily } from '../../../config/family.ts';
import type { Link, Usage } from '../../../config/row-source.ts';
import { noMembers } from '../../family.ts';
import { candidatesOf } from '../family/candidates.ts';
import type { Reader } from '../read/reader.ts';
import { look } from './attempt.ts';
import { type Column, readCatalog } from './catalog.ts';
import { checkDirectLink } from './direct-link.ts';
import type { Reading } from './explain.ts';
import { checkKeysLink } from './keys-link.ts';
import { findTable, type NamedTable } from './named-table.ts';
import { trySource } from './source.ts';
import type { Subject } from './subject.ts';
import { checkFollowedTable, checkIdentities, checkOwnTable } from './tables.ts';
import { unfollowed } from './unfollowed.ts';
import { checkWatched } from './watched.ts';

/** What would fail or drift in this use of `relation`. It reads the catalog and plans queries, but reads no row. */
export async function inspect(reader: Reader, relation: string, usage: Usage): Promise<string[]> {
  const { catalog, tables, family } = await look(reader, async ({ client }) => {
    const catalog = await readCatalog(client);
    const tables = new Map<string, NamedTable>();
    for (const name of new Set([usage.type, ...usage.links.map(({ table }) => table)])) {
      const table = await findTable(client, catalog, name);
      if (table) tables.set(name, table);
    }
    return {
      catalog,
      tables,
      family: isFamily(usage.type) ? await candidatesOf(client, usage.type) : undefined,
    };
  });
  const { warnings, reading } = await trySource(reader, catalog, relation, usage);
  const subject = { catalog, tables, reading, key: keyColumns(usage, tables.get(usage.type), reading) };

  if (!family) warnings.push(...checkOwnTable(subject, usage));
  else if (family.length === 0) warnings.push(noMembers(usage.type));
  warnings.push(
    ...unfollowed(
      subject,
      usage,
      family?.map(({ oid }) => oid),
    ),
  );
  const sound: Link[] = [];
  for (const link of usage.links) {
    const mistakes = await checkLink(subject, usage, link);
    if (mistakes.length === 0) sound.push(link);
    warnings.push(...(mistakes.length > 0 ? mistakes : checkWatched(subject, usage, link)));
  }
  // Nobody should alter a table for the sake of a link that is wrong.
  return [...new Set([...warnings, ...checkIdentities(subject, { ...usage, links: sound })])];
}

async function checkLink(subject: Subject, usage: Usage, link: Link): Promise<string[]> {
  const table = subject.tables.get(link.table);
  const mistakes = checkFollowedTable(subject, link);
  if (!table || mistakes.length > 0) return mistakes;
  return link.keys ? checkKeysLink(subject, usage, link, table) : checkDirectLink(subject, link, table);
}

/** In the transformer's own table, or where that is a view, in the table that the query takes them from. */
function keyColumns({ key }: Usage, own: NamedTable | undefined, reading: Reading | undefined): Column[] {
  if (own?.logged && key.every((name) => own.columns.includes(name)))
    return key.map((name) => ({ table: own.relation.root, name }));
  const found = key.flatMap((_, at) => reading?.outputs[at] ?? []);
  return found.length === key.length && found.every(({ table }) => table === found[0]?.table) ? found : [];
}
