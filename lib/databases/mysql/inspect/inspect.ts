import { isFamily } from '../../../config/family.ts';
import type { Link, Usage } from '../../../config/row-source.ts';
import { messageOf } from '../../../errors.ts';
import type { Reader } from '../read/reader.ts';
import type { Readable } from '../read/rows.ts';
import { tableFacts } from '../schema/catalog.ts';
import type { Session } from '../session.ts';
import { quoteTable, type TableName, tableNamed } from '../sql.ts';
import { tableAt, tokensOf } from '../tokens.ts';
import { hiddenCascades } from './cascades.ts';
import { lackedByServer, whyUnlogged } from './needs.ts';

/** What would fail or drift in this use of the rows. It reads the catalog and tries queries, but reads no row. */
export async function inspect(reader: Reader, readable: Readable, usage: Usage): Promise<string[]> {
  const look = (check: (session: Session) => Promise<string[]>): Promise<string[]> =>
    reader.run(`check ${readable.label}`, { commits: [] }, check);
  const failure = (error: unknown): string[] => [messageOf(error)];
  const warnings = await look(async (session) => [
    ...(reader.isRelayed ? await lackedByServer(reader.server, session) : []),
    ...(await unloggedTables(session, usage)),
    ...(await hiddenCascades(session, usage)),
    ...(await unfollowed(session, readable.query ?? '', usage)),
  ]);
  warnings.push(...(await look((session) => lackedColumns(session, readable, usage)).catch(failure)));
  for (const link of usage.links) {
    warnings.push(...(await look((session) => checkLink(session, link)).catch(failure)));
    warnings.push(
      ...((await link.keys?.find([], { limit: 0 }, { commits: [] }).then(() => [], failure)) ?? []),
    );
  }
  return [...new Set(warnings)];
}

async function unloggedTables(session: Session, { type, links }: Usage): Promise<string[]> {
  const warnings: string[] = [];
  for (const name of [type, ...links.map(({ table }) => table)])
    if (!isFamily(name)) warnings.push(...(await whyUnlogged(session, name)));
  return warnings;
}

async function lackedColumns(
  session: Session,
  readable: Readable,
  { key, columns }: Usage,
): Promise<string[]> {
  const present = (await readable.relation(session, key)).columns.map(({ name }) => name);
  return [...new Set([...key, ...columns])]
    .filter((name) => !present.includes(name))
    .map(
      (name) =>
        `There is no column "${name}" in ${readable.label}, which \`${key.includes(name) ? 'key' : 'row'}\` needs. Correct its name, or select it.`,
    );
}

/** The tables that a query names after `from` or `join`, and whose changes reach no document. */
async function unfollowed(session: Session, query: string, { type, links }: Usage): Promise<string[]> {
  const known = [type, ...links.map(({ table }) => table)].map((name) =>
    quoteTable(tableNamed(name, session.database)),
  );
  const tokens = tokensOf(query);
  const read = tokens.flatMap(
    ({ word }, at): TableName | [] =>
      (/^(from|join)$/.test(word) && tableAt(tokens, at + 1, session.database)) || [],
  );
  const warnings: string[] = [];
  for (const table of isFamily(type) ? [] : read) {
    if (known.includes(quoteTable(table)) || (await tableFacts(session, table))?.type !== 'BASE TABLE')
      continue;
    warnings.push(
      `\`from\` reads "${table.name}", which \`follows\` lacks, so its changes leave documents stale. Add it to \`follows\`.`,
    );
  }
  return warnings;
}

async function checkLink(session: Session, { table, columns, watched = [], keys }: Link): Promise<string[]> {
  const name = tableNamed(table, session.database);
  if (!(await tableFacts(session, name))) return [];
  const fields = await session.ask<'Field' | 'Collation'>(`show full columns from ${quoteTable(name)}`);
  return [...columns, ...watched].flatMap((column) => {
    const field = fields.find(({ Field }) => Field === column);
    if (!field) return `"${table}" has no column "${column}", which \`follows\` names. Correct its name.`;
    return !keys && columns.includes(column) && field.Collation.endsWith('_ci')
      ? `"${column}" of "${table}" ignores case, so it may spell a key otherwise than the key's own row does, and its changes would miss the document. Follow it with db.keys.`
      : [];
  });
}
