import { isFamily, type Matcher, type Member, matcherOf, memberOf } from '../config/family.ts';
import { linksOf } from '../config/links.ts';
import type { Link } from '../config/row-source.ts';
import type { Sync } from '../config/sync.ts';
import type { Transformer } from '../config/transformer.ts';
import type { Table } from '../events/formats/table-events.ts';

/** One way in which a table's changes reach an index. */
export interface TableUse {
  transformer: Transformer;
  /** The table's name as the configuration writes it. */
  type: string;
  /** Set if the transformer follows the table, rather than being its own. */
  link?: Link;
  /** Set if `type` is a pattern: this table of its family, and how many of its qualifiers the pattern names. */
  family?: { member: Member; qualifiers: number };
}

interface Uses {
  byType: Map<string, TableUse[]>;
  families: { transformer: Transformer; matches: Matcher }[];
}

const known = new WeakMap<Sync, Uses>();

/** The uses whose type is this table's name, qualified or not, or a pattern for it. */
export function usesOf(sync: Sync, table: string, namespace: readonly string[] = []): TableUse[] {
  const { byType, families } = known.get(sync) ?? allUses(sync);
  let name = table;
  let uses = byType.get(name) ?? [];
  for (const qualifier of namespace.toReversed()) {
    name = `${qualifier}.${name}`;
    const qualified = byType.get(name);
    if (qualified) uses = [...uses, ...qualified];
  }
  for (const { transformer, matches } of families) {
    const qualifiers = matches(table, namespace);
    if (qualifiers === undefined) continue;
    const family = { member: memberOf(table, namespace), qualifiers };
    uses = [...uses, { transformer, type: transformer.type, family }];
  }
  return uses;
}

function allUses(sync: Sync): Uses {
  const { byType, families }: Uses = { byType: new Map(), families: [] };
  for (const transformer of sync.transformers) {
    const { type } = transformer;
    if (isFamily(type)) families.push({ transformer, matches: matcherOf(type) });
    const followed = linksOf(transformer).map((link) => ({ transformer, type: link.table, link }));
    for (const use of isFamily(type) ? followed : [{ transformer, type }, ...followed]) {
      byType.set(use.type, [...(byType.get(use.type) ?? []), use]);
    }
  }
  known.set(sync, { byType, families });
  return { byType, families };
}

export function qualified({ type, namespace = [] }: Table): string {
  return [...namespace, type].join('.');
}
