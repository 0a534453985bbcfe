import { keyText } from '../../../config/ids.ts';
import type { Key, KeySource, Page } from '../../../config/row-source.ts';
import { ConfigError } from '../../../errors.ts';
import { columnOf, type Form } from '../forms.ts';
import type { Session } from '../session.ts';
import { quote, textLiteral } from '../sql.ts';
import { subquery, type Token, tablesAmong, tokensOf } from '../tokens.ts';
import type { Reader } from './reader.ts';
import { pageOf, queryRelation } from './relation.ts';

export function keySource(reader: Reader, sql: string, column: string): KeySource {
  const tokens = tokensOf(sql);
  const marks = tokens.flatMap(({ word }, at) => (word === '?' ? at : []));
  const isInList = (at: number): boolean =>
    tokens
      .slice(at - 2, at + 2)
      .map(({ word }) => word)
      .join('') === 'in(?)';
  if (!column || marks.length === 0 || !marks.every(isInList)) {
    throw new ConfigError(
      "db.keys needs a query that uses `in (?)`, and the followed table's column to fill it from: db.keys('select id from orders where customer_id in (?)', 'id').",
    );
  }
  return {
    column,
    find: (values, page, options) =>
      reader.run(`run the query of db.keys for ${column}`, options, async (session) => {
        let filled = sql;
        for (const at of marks.toReversed()) {
          const { form, charsets } = await columnCompared(session, tokens, tokens[at - 3]?.text ?? '');
          const possible = await spelledIn(session, charsets, values);
          const list = possible.flatMap((value) => form.literal(value) ?? []).join(', ') || 'null';
          const { start } = tokens[at] as Token;
          filled = filled.slice(0, start) + list + filled.slice(start + 1);
        }
        return keysFrom(session, subquery(filled), page);
      }),
  };
}

/** The server does not tell a parameter's type, so it is that of the column of this name in the query's tables. */
async function columnCompared(
  session: Session,
  tokens: readonly Token[],
  column: string,
): Promise<{ form: Form; charsets: string[] }> {
  const tables = tablesAmong(tokens, session.database);
  const listed = (texts: string[]): string => [...new Set(texts)].map(textLiteral).join(', ');
  const found = await session.ask<'type' | 'charset'>(
    `select column_type as type, character_set_name as charset from information_schema.columns where column_name = ${textLiteral(column)}
     and table_schema in (${listed(tables.map(({ schema }) => schema))}) and table_name in (${listed(tables.map(({ name }) => name))})`,
  );
  const [first, ...others] = found.map(({ type }) => columnOf(column, type).form);
  return {
    form: first && others.every(({ name }) => name === first.name) ? first : columnOf(column, 'text').form,
    charsets: [...new Set(found.map(({ charset }) => charset))],
  };
}

/** The values that one of these character sets can hold. No row has another, and the server would refuse the query. */
async function spelledIn(
  session: Session,
  charsets: readonly string[],
  values: readonly string[],
): Promise<readonly string[]> {
  const doubtful = values.filter((value) => /[^ -~]/.test(value));
  const holdsAll =
    charsets.length === 0 || charsets.some((charset) => charset === '' || charset === 'utf8mb4');
  if (holdsAll || doubtful.length === 0) return values;
  const isLost = (value: string): string =>
    charsets
      .map(
        (charset) =>
          `hex(convert(convert(${textLiteral(value)} using ${quote(charset)}) using utf8mb4)) <> hex(${textLiteral(value)})`,
      )
      .join(' and ');
  const [answer] = await session.ask<'lost'>(`select concat(${doubtful.map(isLost).join(', ')}) as lost`);
  const lost = new Set(doubtful.filter((_, at) => answer?.lost[at] === '1'));
  return values.filter((value) => !lost.has(value));
}

/** One page of the distinct rows of a subquery, as keys. */
export async function keysFrom(session: Session, sql: string, { after, limit }: Page): Promise<Key[]> {
  const relation = await queryRelation(
    session,
    `(select distinct * from ${sql} as found)`,
    'the keys that were looked up',
  );
  const names = relation.columns.map(({ name }) => name);
  const rows = await pageOf(session, relation, names, { after, limit });
  return rows.map((row) => names.map((name) => keyText(row[name])));
}
