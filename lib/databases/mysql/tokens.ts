import type { TableName } from './sql.ts';

export interface Token {
  /** Without its quotes. */
  text: string;
  /** In lower case. Empty if it is quoted, and so no keyword. */
  word: string;
  isName: boolean;
  start: number;
}

/** Comments, strings, quoted names, words, and any other character. The server runs what is in a `/*!` comment. */
const TOKEN =
  /(\/\*M?!\d*|\*\/|\/\*.*?\*\/|(?:--\s|#)[^\n]*)|'[^'\\]*(?:(?:\\.|'')[^'\\]*)*'|`((?:[^`]|``)*)`|"([^"\\]*(?:(?:\\.|"")[^"\\]*)*)"|([\w$\u0080-\uffff]+)|\S/gs;

export function tokensOf(sql: string): Token[] {
  const tokens: Token[] = [];
  for (const { 0: whole, 1: comment, 2: ticked, 3: quoted, 4: bare, index: start } of sql.matchAll(TOKEN)) {
    if (comment) continue;
    const name = ticked?.replaceAll('``', '`') ?? quoted?.replaceAll('""', '"');
    tokens.push({
      text: name ?? whole,
      word: name === undefined ? whole.toLowerCase() : '',
      isName: (name ?? bare) !== undefined,
      start,
    });
  }
  return tokens;
}

/** The table whose name starts at this token. */
export function tableAt(tokens: readonly Token[], at: number, database: string): TableName | undefined {
  const [first, dot, second] = tokens.slice(at, at + 3);
  if (!first?.isName || tokens[at - 1]?.word === '.') return undefined;
  return dot?.word === '.' && second
    ? { schema: first.text, name: second.text }
    : { schema: database, name: first.text };
}

/** Every name that could be a table's. */
export function tablesAmong(tokens: readonly Token[], database: string): TableName[] {
  return tokens.flatMap((_, at) => tableAt(tokens, at, database) ?? []);
}

/** A user's statement as something to select from. The line break ends a trailing comment. */
export function subquery(sql: string): string {
  const last = tokensOf(sql).at(-1);
  return `(${last?.word === ';' ? sql.slice(0, last.start) : sql}\n)`;
}
