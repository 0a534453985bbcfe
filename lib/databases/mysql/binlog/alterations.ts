import type { Token } from '../tokens.ts';

/** What an ALTER TABLE does to the values of the rows that it keeps. */
export interface Alterations {
  /** A column may hold other values than it did under its name. The log does not tell its former type. */
  changesValues: boolean;
  added: string[];
}

/** After ADD, DROP or RENAME, these name something other than a column. */
const NOT_A_COLUMN =
  /^((index|key|constraint|primary|unique|foreign|fulltext|spatial|check|partition)\b|period for\b|system versioning\b|vector (index|key)\b)/;

/** `tokens` are those after the table's name. */
export function alterationsIn(tokens: readonly Token[]): Alterations {
  const alterations: Alterations = { changesValues: false, added: [] };
  for (const [first, ...rest] of splitAtCommas(withoutWait(tokens))) {
    const verb = first?.word ?? '';
    const words = rest.map(({ word }) => word || '?').join(' ');
    if (/^(modify|change|convert)$/.test(verb)) alterations.changesValues = true;
    else if (NOT_A_COLUMN.test(words)) continue;
    else if (verb === 'drop' || verb === 'rename') alterations.changesValues = true;
    else if (verb === 'add') alterations.added.push(...namesDefinedIn(rest));
  }
  return alterations;
}

/** MariaDB's `WAIT n` and `NOWAIT`. */
function withoutWait(tokens: readonly Token[]): readonly Token[] {
  const first = tokens[0]?.word;
  return tokens.slice(first === 'wait' ? 2 : first === 'nowait' ? 1 : 0);
}

/** Of one column's definition, or of several in brackets. */
function namesDefinedIn(tokens: readonly Token[]): string[] {
  const start = tokens.findIndex(({ word }) => !/^(column|if|not|exists)$/.test(word));
  const definitions =
    tokens[start]?.word === '(' ? splitAtCommas(tokens.slice(start + 1)) : [tokens.slice(start)];
  return definitions.flatMap(([name]) => name?.text ?? []);
}

/** Not at those within brackets. */
function splitAtCommas(tokens: readonly Token[]): Token[][] {
  const parts: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    if (token.word === '(') depth++;
    else if (token.word === ')') depth--;
    if (token.word === ',' && depth === 0) parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return parts;
}
