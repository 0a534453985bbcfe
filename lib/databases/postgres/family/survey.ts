import type { ClientBase } from 'pg';
import { isFamily } from '../../../config/family.ts';
import type { Sync } from '../../../config/sync.ts';
import { ownsTable } from '../../../sync/owns.ts';
import { whyNoMember } from '../../family.ts';
import { objectionTo, ownNeed } from '../replication/needs.ts';
import { describeOid, type Table } from '../tables.ts';
import { candidatesOf, type FamilyTable } from './candidates.ts';

/** The configuration's families, held against a publication. */
export interface Survey {
  /** By pattern: all the tables that match. */
  candidates: Map<string, FamilyTable[]>;
  /** Those that are to be published. */
  newcomers: Newcomer[];
  /** Those that cannot be, each with the cause and the remedy. */
  refused: Refusal[];
}

export interface Newcomer {
  table: FamilyTable;
  described: Table;
  patterns: string[];
  /** Columns that identify its rows. */
  key: readonly string[];
}

export interface Refusal {
  table: FamilyTable;
  reason: string;
}

export function patternsOf({ transformers }: Sync): string[] {
  return [...new Set(transformers.map(({ type }) => type).filter(isFamily))];
}

/** `published` has the tables that need no second look, qualified and quoted. */
export async function surveyFamilies(
  client: ClientBase,
  sync: Sync,
  published: ReadonlySet<string>,
): Promise<Survey> {
  const survey: Survey = { candidates: new Map(), newcomers: [], refused: [] };
  const unpublished = new Map<number, { table: FamilyTable; patterns: string[] }>();
  for (const pattern of patternsOf(sync)) {
    const tables = await candidatesOf(client, pattern);
    survey.candidates.set(pattern, tables);
    for (const table of tables.filter(({ sql }) => !published.has(sql)))
      unpublished.set(table.oid, {
        table,
        patterns: [...(unpublished.get(table.oid)?.patterns ?? []), pattern],
      });
  }
  for (const { table, patterns } of unpublished.values()) {
    const owners = sync.transformers.filter(
      (one) => patterns.includes(one.type) && ownsTable(one, table.member),
    );
    const described = owners.length > 0 && (await describeOid(client, table.oid));
    if (!described) continue;
    const need = ownNeed(table.sql, owners);
    const unfit = whyNoMember(table, need.keys);
    const objection = unfit
      ? `${table.sql} ${unfit}.`
      : (whyUnpublishable(table, published) ?? objectionTo(described, need));
    if (objection) survey.refused.push(refusal(table, objection));
    else survey.newcomers.push({ table, described, patterns, key: [...new Set(need.keys)] });
  }
  return survey;
}

function whyUnpublishable(
  { sql, ancestors, foreign }: FamilyTable,
  published: ReadonlySet<string>,
): string | undefined {
  const root = ancestors.find((one) => published.has(one));
  if (root) return `${sql} is a partition of ${root}, under whose name its changes are published.`;
  if (!foreign) return undefined;
  return `Only its owner may publish ${sql}. Run: GRANT ${foreign.owner} TO ${foreign.role};`;
}

export function refusal(table: FamilyTable, objection: string): Refusal {
  const reason = `${objection} Its name matches a family's, and the relay sends none of its changes until that is corrected. If it does not belong, refuse its \`$table\` in \`owns\`.`;
  return { table, reason };
}

/** The table with this OID, and the patterns that it matches. */
export function tableIn(
  { candidates }: Survey,
  oid: number,
): { table: FamilyTable; patterns: string[] } | undefined {
  const families = [...candidates].filter(([, tables]) => tables.some((one) => one.oid === oid));
  const table = families[0]?.[1].find((one) => one.oid === oid);
  return table && { table, patterns: families.map(([pattern]) => pattern) };
}
