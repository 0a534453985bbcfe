import { type Choosing, ownColumns } from '../../../config/family.ts';
import type { RowSource, Usage } from '../../../config/row-source.ts';
import { type Candidate, type Family, familySource, nameOf, noMembers, whyNoMember } from '../../family.ts';
import { inspect } from '../inspect/inspect.ts';
import { candidatesOf } from '../schema/candidates.ts';
import type { Reader } from './reader.ts';
import { revealsOldValue, rowSource, tableRows } from './rows.ts';

const rowsOf = ({ member }: Candidate) => tableRows({ schema: member.$schema, name: member.$table });

/** `db.table` of a pattern. */
export function tablesSource(reader: Reader, pattern: string): RowSource {
  const family: Family<Candidate> = {
    pattern,
    candidates: (options) =>
      reader.run(`look up ${pattern}`, options, (session) => candidatesOf(session, pattern)),
    rowsOf: (table) => rowSource(reader, rowsOf(table)),
  };

  async function inspectMembers(usage: Usage & Choosing): Promise<string[]> {
    const [warnings, key, columns] = [new Set<string>(), ownColumns(usage.key), ownColumns(usage.columns)];
    const tables = (await family.candidates({ commits: [] })).filter(
      ({ member }) => usage.takes?.(member) ?? true,
    );
    const members = tables.filter((table) => !whyNoMember(table, key));
    if (members.length === 0) warnings.add(noMembers(pattern));
    for (const table of tables.filter((one) => !members.includes(one)))
      warnings.add(
        `${nameOf(table)} ${whyNoMember(table, key)}, so it is left out of the family. Correct it, or refuse its \`$table\` in \`owns\`.`,
      );
    for (const [at, table] of members.entries()) {
      const own = { ...usage, type: nameOf(table), key, columns };
      for (const warning of await inspect(
        { ...reader, isRelayed: reader.isRelayed && at === 0 },
        rowsOf(table),
        own,
      ))
        warnings.add(warning);
    }
    return [...warnings];
  }

  return {
    ...familySource(family),
    revealsOldValue: (table, column) => revealsOldValue(reader, table, column),
    inspect: inspectMembers,
    close: reader.close,
  };
}
