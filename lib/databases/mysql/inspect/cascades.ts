import { isDeepStrictEqual } from 'node:util';
import type { Usage } from '../../../config/row-source.ts';
import { foreignKeysOf, tableFacts } from '../schema/catalog.ts';
import type { Session } from '../session.ts';
import { quoteTable, tableNamed } from '../sql.ts';

/** InnoDB carries out a foreign key's action by itself, and tells the log nothing of it. */
export async function hiddenCascades(session: Session, { type, links }: Usage): Promise<string[]> {
  const uses = [{ table: type, columns: [] }, ...links];
  const followed = uses.map(({ table }) => quoteTable(tableNamed(table, session.database)));
  const warnings: string[] = [];
  for (const { table, columns } of uses) {
    const name = tableNamed(table, session.database);
    if ((await tableFacts(session, name))?.type !== 'BASE TABLE') continue;
    for (const key of await foreignKeysOf(session, name)) {
      // The parent's own change leads to the same documents.
      const isCovered = followed.includes(quoteTable(key.table)) && isDeepStrictEqual(key.columns, columns);
      if (key.actions.length === 0 || isCovered) continue;
      warnings.push(
        `"${table}" (${key.columns.join(', ')}) refers to "${key.table.name}" with ${key.actions.join(' and ')}. The binary log does not show the rows that this changes, so their documents stay as they were until reconcile's patrol or \`tailrace verify --repair\`. Have the application change those rows itself first.`,
      );
    }
  }
  return warnings;
}
