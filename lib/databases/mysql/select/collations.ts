import type { Schema } from '../../schema/schema.ts';
import type { Hop } from '../../select/joins.ts';
import { pathsOf, type Tree } from '../../select/tree.ts';
import { errorNumber, MIXED_COLLATIONS } from '../errors.ts';
import type { Column } from '../forms.ts';
import type { Session } from '../session.ts';
import { quote, quoteTable } from '../sql.ts';
import { tableIn } from './names.ts';

// A foreign key has one collation at both ends. A link by `on` may have two, and the server picks one for the join.

type Comparison = Record<'here' | 'there' | 'joined' | 'thereCharset' | 'joinedCharset', string>;

/** Of the nth pair of a hop's columns. It reads no row, and throws if the server cannot compare them. */
async function comparisonOf(
  session: Session,
  schema: Schema,
  from: string,
  hop: Hop,
  nth: number,
): Promise<Comparison> {
  const [here, there] = [`a.${quote(hop.here[nth] as string)}`, `b.${quote(hop.there[nth] as string)}`];
  const [a, b] = [from, hop.table].map((name) => quoteTable(tableIn(session, schema, name)));
  const both = `concat(${here}, ${there})`;
  const [comparison] = await session.ask<keyof Comparison>(
    `select ${here} = ${there} as equal, collation(${here}) as here, collation(${there}) as there, collation(${both}) as joined,
     charset(${there}) as thereCharset, charset(${both}) as joinedCharset
     from (select 1) as one left join ${a} as a on false left join ${b} as b on false`,
  );
  return comparison as Comparison;
}

/**
 * The hop's columns `there`, with literals that match what the join does. A plain literal takes the collation of
 * `here`, which may tell apart what the join takes for equal, or lack one of its characters.
 */
export async function asJoined(
  session: Session,
  schema: Schema,
  from: string,
  hop: Hop,
  columns: readonly Column[],
): Promise<Column[]> {
  const joining = [...columns];
  for (const [nth, column] of columns.entries()) {
    const { form } = column;
    if (form.name !== 'text' && form.name !== 'label') continue;
    const { here, there, joined, thereCharset, joinedCharset } = await comparisonOf(
      session,
      schema,
      from,
      hop,
      nth,
    );
    // A number or a time is `binary` too, but is not joined as bytes.
    if (here === there || (here === 'binary' && joined !== 'binary')) continue;
    const literal = (text: string): string =>
      `convert(convert(${form.literal(text)} using ${quote(thereCharset)}) using ${quote(joinedCharset)}) collate ${quote(joined)}`;
    joining[nth] = { ...column, form: { ...form, literal } };
  }
  return joining;
}

/** For `plan`. */
export async function mixedCollations(session: Session, schema: Schema, tree: Tree): Promise<string[]> {
  const warnings = new Set<string>();
  for (const path of pathsOf(tree)) {
    const [from, hop] = [path.at(-2)?.table ?? tree.table, path.at(-1) as Hop];
    for (const [nth, name] of hop.here.entries()) {
      const cost = await comparisonOf(session, schema, from, hop, nth).then(
        ({ here, there }) =>
          here !== there && ![here, there].includes('binary') && 'so the index on one of them may go unused',
        (error: unknown) => {
          if (errorNumber(error) !== MIXED_COLLATIONS) throw error;
          return 'which the server cannot compare, so no row can be read';
        },
      );
      if (!cost) continue;
      warnings.add(
        `"${name}" of "${from}" and "${hop.there[nth]}" of "${hop.table}" are linked and have different collations, ${cost}. Give both the same, with ALTER TABLE ... MODIFY.`,
      );
    }
  }
  return [...warnings];
}
