import type { Connector } from '../databases/connector.ts';
import { chosenConnector } from '../databases/registry.ts';
import type { TableDescription } from '../databases/schema/description.ts';
import { ConfigError } from '../errors.ts';
import type { Flag, Invocation } from './command.ts';

export const DATABASE_FLAG: Flag = { value: 'URL', help: 'The database. Default TAILRACE_DATABASE_URL.' };

/** The tables of the database that `--database` or the variable names. */
export async function describedDatabase({
  text,
  list,
}: Invocation): Promise<{ connector: Connector; tables: TableDescription[] }> {
  const url = text('database') ?? process.env.TAILRACE_DATABASE_URL;
  if (!url) throw new ConfigError('No database is given. Pass --database URL, or set TAILRACE_DATABASE_URL.');
  process.env.TAILRACE_DATABASE_URL = url;
  const connector = await chosenConnector();
  const tables = await connector.describeTables(list('table'));
  if (tables.length === 0)
    throw new ConfigError("The database has no tables. Check the database's name at the end of its URL.");
  return { connector, tables };
}
