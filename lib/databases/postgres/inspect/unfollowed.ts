import type { Usage } from '../../../config/row-source.ts';
import { howToFollow } from './advice.ts';
import type { Relation } from './catalog.ts';
import { routesTo } from './joins.ts';
import { nearestTable } from './named-table.ts';
import type { Subject } from './subject.ts';

/** The tables that `from` reads, and whose changes reach no document. `family` has the OIDs of a pattern's tables. */
export function unfollowed(
  subject: Subject,
  { type, links }: Usage,
  family: readonly number[] = [],
): string[] {
  const { catalog, tables, reading } = subject;
  const followed = links.map(({ table }) => tables.get(table)?.oid);
  const own = tables.get(type)?.relation;
  // A misspelt name has a warning of its own.
  const meant = [...(family.length > 0 ? [] : [type]), ...links.map(({ table }) => table)]
    .filter((name) => !tables.has(name))
    .map((name) => nearestTable(catalog, name));
  const isAmong = (oids: unknown[], { lineage }: Relation): boolean =>
    lineage.some((oid) => oids.includes(oid));

  // A materialized view or a foreign table has no changes that could be followed.
  const scans = reading?.scans.filter((scan) => /^(unlogged )?table$/.test(scan.kind)) ?? [];
  const missed = scans.filter((scan) => !isAmong([own?.oid, ...family, ...followed], scan));
  const warnings = [...new Set(missed.map(({ root }) => root))].flatMap((root) => {
    const { name } = catalog.relations.get(root) as Relation;
    return meant.includes(name)
      ? []
      : `\`from\` reads "${name}", which \`follows\` lacks, so its changes leave documents stale. Add ${howToFollow(subject, root, name)}`;
  });
  if (
    own &&
    !isAmong(followed, own) &&
    own.root === subject.key[0]?.table &&
    routesTo(subject, own.root).length > 0
  ) {
    warnings.push(
      `\`from\` joins "${type}" to itself, and \`follows\` lacks it, so a change to one row leaves the documents of others stale. Add ${howToFollow(subject, own.root, type)}`,
    );
  }
  return warnings;
}
