import { DATABASES, DEFAULT_DATABASE } from '../../databases/registry.ts';

/** What is used of Tailrace's own package.json. */
export interface OwnManifest {
  version: string;
  files: string[];
  scripts?: Record<string, string>;
  allowScripts: Record<string, boolean>;
  dependencies: Record<string, string>;
  peerDependencies: Record<string, string>;
  devDependencies: Record<string, string>;
}

export type Manifest = Record<string, unknown>;

/** `node` makes the scripts run on Lambda's version, whatever the machine has. */
const TOOLS = ['@types/node', 'node', 'osls', 'typescript'];

/** A name that npm, CloudFormation and Lambda all take, with room left for the stage and the function. */
function nameOf(folder: string): string {
  const name = folder
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/^[^a-z]+/, '')
    .slice(0, 32)
    .replace(/-$/, '');
  return name === '' || name === 'tailrace' ? 'search-sync' : name;
}

/** The new project's package.json, with the versions that this copy of Tailrace was tested with. */
export function manifestOf(
  folder: string,
  tarball: string,
  own: OwnManifest,
  { installs = false, database = DEFAULT_DATABASE } = {},
): Manifest {
  const drivers = DATABASES.flatMap((one) => one.drivers);
  const tools = [
    ...TOOLS,
    ...Object.keys(own.peerDependencies).filter((name) => !drivers.includes(name)),
  ].sort();
  const pinned = (names: string[]): object =>
    Object.fromEntries(names.map((name) => [name, own.devDependencies[name]]));
  return {
    name: nameOf(folder),
    private: true,
    type: 'module',
    scripts: {
      ...(installs &&
        database.place && { predev: 'npm install --prefer-offline --no-audit --no-fund --loglevel=error' }),
      // Without a relay, nothing on this machine can follow the database.
      ...(database.place && { dev: 'tailrace dev' }),
      typecheck: 'tsc',
      package: 'serverless package',
      deploy: 'serverless deploy',
    },
    dependencies: { ...pinned(database.drivers), tailrace: `file:${tarball}`, zod: own.dependencies.zod },
    devDependencies: pinned(tools),
    allowScripts: own.allowScripts,
  };
}

/** What `wanted` has and a user's own package.json lacks, to be merged into it. */
export function lacking(existing: Manifest, wanted: Manifest): Manifest {
  const section = (name: string): object => Object(existing[name]);
  const installed = { ...section('dependencies'), ...section('devDependencies') };
  const sections = ['scripts', 'dependencies', 'devDependencies', 'allowScripts'].flatMap((name) => {
    const present = /dependencies/i.test(name) ? installed : section(name);
    const absent = Object.entries(Object(wanted[name])).filter(([key]) => !(key in present));
    return absent.length > 0 ? [[name, Object.fromEntries(absent)]] : [];
  });
  return { ...(existing.type !== 'module' && { type: 'module' }), ...Object.fromEntries(sections) };
}
