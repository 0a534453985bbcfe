import { type Choosing, ownColumns } from '../../../config/family.ts';
import type { RowSource, Usage } from '../../../config/row-source.ts';
import { counted } from '../../../words.ts';
import { type Family, familySource, nameOf, noMembers, whyNoMember } from '../../family.ts';
import type { Reader } from '../read/reader.ts';
import { rowSource } from '../read/rows.ts';
import { candidatesOf, type FamilyTable, relationOf } from './candidates.ts';

/** `db.table` of a pattern. */
export function tablesSource(reader: Reader, pattern: string): RowSource {
  const family: Family<FamilyTable> = {
    pattern,
    candidates: (options) =>
      reader.run(`look up ${pattern}`, options, ({ client }) => candidatesOf(client, pattern)),
    rowsOf: (table) => rowSource(reader, relationOf(table), nameOf(table)),
  };
  const { revealsOldValue, close } = rowSource(reader, '', pattern);
  return { ...familySource(family), revealsOldValue, inspect: (usage) => inspect(family, usage), close };
}

/** The first member is looked at as any table is, and the others for what sets them apart. */
async function inspect(family: Family<FamilyTable>, usage: Usage & Choosing): Promise<string[]> {
  const tables = (await family.candidates({ commits: [] })).filter(
    ({ member }) => usage.takes?.(member) ?? true,
  );
  const [first, ...others] = tables.filter((table) => !whyNoMember(table, usage.key));
  const leftOut = grouped(tables, (table) => whyNoMember(table, usage.key)).map(
    (fault) =>
      `${fault}, so it is left out of the family. Correct the table, or refuse its \`$table\` in \`owns\`.`,
  );
  if (!first) return [noMembers(family.pattern), ...leftOut];
  const [key, columns] = [ownColumns(usage.key), ownColumns(usage.columns)];
  const lacking = grouped(others, (table) => {
    const column = columns.find((name) => !table.columns.includes(name));
    return column && `has no column "${column}"`;
  }).map((fault) => `${fault}, which \`row\` needs, so its rows are rejected. Add it, or make it optional.`);
  const own = await family.rowsOf(first).inspect?.({ ...usage, type: nameOf(first), key, columns });
  return [...leftOut, ...(own ?? []), ...lacking];
}

/** One sentence's start for each fault, however many tables have it. */
function grouped(
  tables: readonly FamilyTable[],
  faultOf: (table: FamilyTable) => string | undefined,
): string[] {
  const byFault = new Map<string, FamilyTable[]>();
  for (const table of tables) {
    const fault = faultOf(table);
    if (fault && !byFault.get(fault)?.push(table)) byFault.set(fault, [table]);
  }
  return [...byFault].map(([fault, [first, ...others]]) => {
    const more = others.length > 0 ? `, like ${counted(others.length, 'other table')},` : '';
    return `${nameOf(first as FamilyTable)}${more} ${fault}`;
  });
}
