import type { TableName } from '../sql.ts';
import { type Token, tableAt, tablesAmong, tokensOf } from '../tokens.ts';
import { alterationsIn } from './alterations.ts';

/** What a statement in the log has done to rows, none of which it names. */
export type Effect =
  | { did: 'empty'; tables: TableName[] }
  | { did: 'replace' | 'alter' | 'write'; tables: TableName[] }
  | { did: 'add'; tables: TableName[]; columns: string[] }
  | { did: 'drop database'; database: string }
  | undefined;

const ALTER = /^alter( online)?( ignore)? table\b( if exists\b)?/;
/** An ALTER with one of these may add or remove rows. */
const MOVES_ROWS =
  /\b(drop|truncate|exchange|discard|import|convert) (partition|tablespace|table)\b|^alter (online )?ignore\b/;
/** A statement's tables are named well before this. */
const LONGEST_READ = 1 << 20;

export function effectOf(sql: string, database: string): Effect {
  const tokens = withoutSettings(tokensOf(sql.slice(0, LONGEST_READ)));
  const words = tokens.map(({ word }) => word || '?').join(' ');
  /** The tables that follow these first words. */
  const after = (start: RegExp, most?: number): TableName[] | undefined => {
    const skipped = start.exec(words)?.[0].split(' ').length;
    return skipped ? tablesAmong(tokens.slice(skipped), database).slice(0, most) : undefined;
  };

  const emptied =
    after(/^truncate( table\b)?|^create or replace table\b/, 1) ?? after(/^drop tables?\b( if exists\b)?/);
  if (emptied) return { did: 'empty', tables: emptied };
  const dropped = after(/^(drop|create or replace) (database|schema)\b( if exists\b)?/)?.[0];
  if (dropped) return { did: 'drop database', database: dropped.name };
  const renamed = after(/^rename tables?\b/);
  if (renamed) return { did: 'replace', tables: renamed };
  const altered = after(ALTER, 1);
  if (altered) return alterEffect(altered, tokens, words, database);
  const filled = / select\b/.test(words) ? after(/^create table\b( if not exists\b)?/, 1) : undefined;
  const written =
    filled ??
    after(/^(insert|replace)\b( (low_priority|high_priority|delayed|ignore|into)\b)*/, 1) ??
    after(/^(update|delete|load|with)\b/);
  return written && { did: 'write', tables: written };
}

function alterEffect(
  altered: TableName[],
  tokens: readonly Token[],
  words: string,
  database: string,
): Effect {
  const others = tokens.flatMap(({ word }, at) => {
    const next = tokens[at + 1]?.word ?? '';
    if (word === 'rename' && !/^(column|index|key)$/.test(next))
      return tableAt(tokens, at + (/^(to|as)$/.test(next) ? 2 : 1), database) ?? [];
    return (/^(with|to|convert)$/.test(word) && next === 'table' && tableAt(tokens, at + 2, database)) || [];
  });
  if (others.length > 0 || MOVES_ROWS.test(words)) return { did: 'replace', tables: [...altered, ...others] };
  const name = ALTER.exec(words)?.[0].split(' ').length ?? 0;
  const { changesValues, added } = alterationsIn(
    tokens.slice(name + (tokens[name + 1]?.word === '.' ? 3 : 1)),
  );
  if (changesValues) return { did: 'alter', tables: altered };
  return added.length > 0 ? { did: 'add', tables: altered, columns: added } : undefined;
}

/** MariaDB's `SET STATEMENT name = value FOR`. */
function withoutSettings(tokens: Token[]): Token[] {
  const isWrapped = tokens[0]?.word === 'set' && tokens[1]?.word === 'statement';
  return isWrapped ? tokens.slice(tokens.findIndex(({ word }) => word === 'for') + 1) : tokens;
}
