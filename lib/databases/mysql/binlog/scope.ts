import { isFamily, ownColumns } from '../../../config/family.ts';
import type { Sync } from '../../../config/sync.ts';
import { usageOf } from '../../../config/usage.ts';
import { ownsTable } from '../../../sync/owns.ts';
import { type TableUse, usesOf } from '../../../sync/table-uses.ts';
import { tablesIn } from '../../relay/interest.ts';
import { SYSTEM_DATABASES } from '../schema/candidates.ts';
import type { Session } from '../session.ts';
import { type TableName, tableNamed } from '../sql.ts';

interface Keyed {
  columns: readonly string[];
  hasKey: boolean;
}

const typesAmong = (uses: readonly TableUse[]): string[] => [...new Set(uses.map(({ type }) => type))];

/** Which of the server's tables the configuration is about. The log has those of every database. */
export interface Scope {
  /** Undefined if a pattern could take any. */
  databases: string[] | undefined;
  /** The same with their tables, as the driver's filter. */
  filter: Record<string, string[] | true> | undefined;
  /** The configuration's names for a table. A family takes only one that has its key, if `columns` are given. */
  typesOf(table: TableName, keyed?: Keyed): string[];
  /** Those under which a transformer's `row` lets one of these columns through. */
  typesReading(table: TableName, columns: readonly string[]): string[];
  /** A table that a statement names, as the catalog spells it. Undefined if it is not wanted. */
  spelled(table: TableName): TableName | undefined;
  /** Its names for the tables of a database, or for all. */
  typesIn(database?: string): string[];
}

export function scopeOf(
  sync: Sync,
  { database, foldsNames }: Pick<Session, 'database' | 'foldsNames'>,
): Scope {
  const types = tablesIn(sync);
  const named = types.map((type) => tableNamed(type, database));
  const databases = named.some(({ schema }) => isFamily(schema))
    ? undefined
    : [...new Set(named.map(({ schema }) => schema))];
  const tablesOf = (schema: string): string[] | true => {
    const names = named.filter((table) => table.schema === schema).map(({ name }) => name);
    return names.some(isFamily) || names;
  };

  /** A statement may spell a name in another case than the catalog does. */
  function respelled(table: TableName): TableName {
    if (!foldsNames) return table;
    const isSame = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
    return (
      named.find(({ schema, name }) => isSame(schema, table.schema) && isSame(name, table.name)) ?? table
    );
  }

  function usesFor(table: TableName, keyed?: Keyed): TableUse[] {
    const { schema, name } = respelled(table);
    return usesOf(sync, name, [schema]).filter(({ type, family, transformer }) => {
      if (!family) return schema === database || type !== name;
      const hasKey =
        !keyed ||
        (keyed.hasKey && ownColumns(transformer.key).every((column) => keyed.columns.includes(column)));
      const isWithin = schema === database || (family.qualifiers > 0 && !SYSTEM_DATABASES.includes(schema));
      return hasKey && isWithin && ownsTable(transformer, family.member);
    });
  }

  const scope: Scope = {
    spelled: (table) => (scope.typesOf(table).length > 0 ? respelled(table) : undefined),
    databases,
    filter: databases && Object.fromEntries(databases.map((schema) => [schema, tablesOf(schema)])),
    typesOf: (table, keyed) => typesAmong(usesFor(table, keyed)),
    typesReading: (table, columns) =>
      typesAmong(
        usesFor(table).filter(
          ({ transformer }) =>
            usageOf(transformer).visibleColumns?.some((name) => columns.includes(name)) ?? true,
        ),
      ),
    typesIn: (schema) =>
      types.filter(
        (_, at) => schema === undefined || named[at]?.schema === schema || isFamily(named[at]?.schema ?? ''),
      ),
  };
  return scope;
}
