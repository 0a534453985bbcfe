import { messageOf, Rejection, TailraceError } from '../../errors.ts';

export const ACCESS_DENIED = 1045;
export const SYNTAX_ERROR = 1064;
/** The server cannot send its log from the place that was asked for. */
export const LOG_UNREADABLE = 1236;
export const MIXED_COLLATIONS = 1267;
export const OUT_OF_SORT_MEMORY = 1038;
const NOT_GRANTED = [1044, 1142, 1143, 1227];
/** Several rows from a subquery, text that a column's character set lacks, and values that a type or a function refuses. */
const FAULTS_OF_DATA = [
  1242, 1267, 1270, 1271, 1292, 1300, 1365, 1366, 1411, 1525, 1690, 3140, 3141, 3854, 3988,
];

export function errorNumber(error: unknown): number | undefined {
  return error instanceof Error && 'sqlState' in error ? (error as { errno?: number }).errno : undefined;
}

export function isDenied(error: unknown): boolean {
  return [ACCESS_DENIED, ...NOT_GRANTED].includes(errorNumber(error) ?? 0);
}

function remedyFor(number: number): string {
  if (number === ACCESS_DENIED || number === 1049 || number === 3159)
    return "Check the database URL's user, password and database, and that it asks for TLS if it must.";
  if (NOT_GRANTED.includes(number)) return 'Grant the privilege to this user.';
  return [1054, 1060, 1146, 1792].includes(number)
    ? "Check the transformer's `from`, `key` and `follows` against the database. For db.select, run `tailrace pull`."
    : '';
}

/** `doing` completes "MySQL could not ...". A fault of the data is a `Rejection`: no retry can help. */
export function databaseError(doing: string, cause: unknown): TailraceError {
  if (cause instanceof TailraceError) return cause;
  const number = errorNumber(cause);
  const start = `MySQL could not ${doing}:`;
  if (number === undefined) {
    const what = messageOf(cause) || (cause as NodeJS.ErrnoException).code;
    const remedy = /self.signed|unable to (get|verify)/.test(what ?? '')
      ? "Name the server's certificate authority in the database URL, with ssl-ca=FILE."
      : 'Check the database URL, and that the server can be reached from here.';
    return new TailraceError(`${start} ${what}. ${remedy}`);
  }
  // In these two cases the server's own words would quote values.
  if (FAULTS_OF_DATA.includes(number) || String((cause as { sqlState: string }).sqlState).startsWith('22')) {
    return new Rejection(
      `${start} a value does not fit its type, its collation or its use, or a subquery gives several rows (error ${number}). Correct the query, or the row.`,
    );
  }
  if (number === SYNTAX_ERROR)
    return new TailraceError(
      `${start} the SQL has a syntax error. Give one \`select\`, with no parameter but the \`in (?)\` of db.keys.`,
    );
  return new TailraceError(`${start} ${messageOf(cause)}. ${remedyFor(number)}`.trimEnd());
}
