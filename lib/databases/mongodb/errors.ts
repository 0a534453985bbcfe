import { ConfigError, messageOf, TailraceError } from '../../errors.ts';

export const AUTHENTICATION_FAILED = 18;

const REMEDIES: Record<number, string> = {
  13: 'Give the user the role `read` on the database, or `readAnyDatabase` if the configuration names others.',
  [AUTHENTICATION_FAILED]:
    "Check the database URL's user and password, and its authSource: without one, the user must belong to the URL's database.",
  72: 'If the server has not reached the time of a change, check that the URL is of the cluster that sent it.',
  136: 'On DocumentDB, check that change streams are turned on with modifyChangeStreams, and kept long enough.',
  292: "Create an index on the transformer's `key`.",
};

/** The server's code for an error, if it is the server's. */
export function codeOf(error: unknown): number | undefined {
  const { code } = Object(error);
  return typeof code === 'number' ? code : undefined;
}

export function malformedUrl(): ConfigError {
  return new ConfigError(
    'The database URL is malformed, or has an option that the driver refuses. Give it as mongodb://USER:PASSWORD@HOST:PORT/DATABASE, with the name of the database, and with special characters percent-encoded.',
  );
}

/** `doing` completes "MongoDB could not ...". */
export function databaseError(doing: string, cause: unknown): TailraceError {
  if (cause instanceof TailraceError) return cause;
  const code = codeOf(cause);
  // The server's own words may quote a query or a document.
  const [what, remedy] =
    code === undefined
      ? [messageOf(cause), 'Check the database URL, and that the server can be reached from here.']
      : [`${Object(cause).codeName ?? 'an error'} (code ${code})`, REMEDIES[code] ?? "See the server's log."];
  return new TailraceError(`MongoDB could not ${doing}: ${what}. ${remedy}`);
}
