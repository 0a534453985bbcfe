import { ConfigError } from '../../errors.ts';

const SCHEME = 'dynamodb:';

export const TABLE_NAME = /^[\w.-]{3,255}$/;

export function urlOf(tables: readonly string[]): string {
  return SCHEME + tables.join(',');
}

/** Those of `TAILRACE_DATABASE_URL=dynamodb:orders,users`. They stand in for a list of the account's tables. */
export function namedTables(): string[] | undefined {
  const url = process.env.TAILRACE_DATABASE_URL;
  if (!url?.startsWith(SCHEME) || url === SCHEME) return undefined;
  const names = url.slice(SCHEME.length).split(',');
  if (names.every((name) => TABLE_NAME.test(name))) return names;
  throw new ConfigError(
    'The database URL is malformed. Give it as dynamodb: or dynamodb:TABLE,TABLE. The region is AWS_REGION, and an emulator is AWS_ENDPOINT_URL_DYNAMODB.',
  );
}
