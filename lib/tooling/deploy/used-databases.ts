import {
  DATABASES,
  DEFAULT_DATABASE,
  databaseAt,
  databaseNamed,
  entryOf,
  type Registration,
} from '../../databases/registry.ts';
import { ConfigError } from '../../errors.ts';
import { packagesImportedBy } from './imports.ts';
import { entryPointOf, type LambdaFunction, type Service } from './service.ts';

async function importedBy(
  project: string,
  functions: LambdaFunction[],
  options?: { directly: boolean },
): Promise<Registration[]> {
  const bundled = functions.filter((one) => !one.package?.artifact);
  const packages = await packagesImportedBy(project, bundled.map(entryPointOf), options);
  return DATABASES.filter((database) => packages.has(entryOf(database)));
}

/** By the setting `database`, and by a URL that is no secret. */
function namedIn({ custom, provider, functions }: Service): Registration[] {
  const setting = custom?.tailrace?.database;
  const byUrl = Object.values(functions).flatMap(({ environment }) => {
    const url = { ...provider.environment, ...environment }.TAILRACE_DATABASE_URL;
    return (typeof url === 'string' && databaseAt(url)) || [];
  });
  return [...new Set([...(setting ? [databaseNamed(setting)] : []), ...byUrl])];
}

/**
 * The databases that `TAILRACE_DATABASE_URL` may be for, the relay's first. It is usually a secret, so this goes by
 * what the stack names, and else by what its functions import.
 */
export async function usedDatabases(project: string, service: Service): Promise<Registration[]> {
  const named = namedIn(service);
  const { relay } = service.functions;
  // A configuration may read rows from a second database, which has no say in the relay's.
  const relayed = relay ? await importedBy(project, [relay], { directly: true }) : [];
  const [first] = named;
  if (first?.place && relayed[0] && !relayed.some((one) => named.includes(one))) {
    throw new ConfigError(
      `The stack's database is ${first.name}, but its relay imports ${entryOf(relayed[0])}. Correct that import, or \`database\` and \`databaseUrl\` in serverless.yml.`,
    );
  }
  if (first) return [...new Set([...relayed.filter((one) => named.includes(one)), ...named])];
  const imported = relayed.length > 0 ? relayed : await importedBy(project, Object.values(service.functions));
  return imported.length > 0 ? imported : [DEFAULT_DATABASE];
}
