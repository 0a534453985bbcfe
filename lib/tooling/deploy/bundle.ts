import { basename, dirname } from 'node:path';
import type { BuildOptions, Metafile, Plugin } from 'esbuild';
import { zipSync } from 'fflate';
import { DATABASES, DEFAULT_DATABASE, type Registration } from '../../databases/registry.ts';
import { ConfigError, messageOf } from '../../errors.ts';
import { locate, missingPackage } from '../local/optional.ts';

export const BUNDLING = {
  bundle: true,
  // What is imported lazily, such as the AWS SDK, goes into files that a cold start does not even read.
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node24',
  minify: true,
  // The SDK's ES modules can be shaken; its CommonJS cannot.
  mainFields: ['module', 'main'],
  conditions: import.meta.url.endsWith('.ts') ? ['module', 'tailrace-source'] : ['module'],
  external: DATABASES.flatMap(({ natives }) => natives),
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  outExtension: { '.js': '.mjs' },
  logLevel: 'silent',
} satisfies BuildOptions;

/** Empties what the registry imports of the other databases. What the project imports itself stays. */
function onlyFor(databases: readonly Registration[]): Plugin {
  const others = DATABASES.filter((one) => !databases.includes(one)).map(({ name }) => `./${name}/`);
  const namespace = 'other-database';
  return {
    name: namespace,
    setup(build) {
      build.onResolve({ filter: /^\.\/\w+\/\w+\.[jt]s$/ }, ({ path, importer, kind }) => {
        const isRegistry =
          kind === 'dynamic-import' && /[\\/](lib|dist)[\\/]databases[\\/]registry\.[jt]s$/.test(importer);
        return isRegistry && others.some((folder) => path.startsWith(folder))
          ? { path: 'absent', namespace }
          : undefined;
      });
      build.onLoad({ filter: /./, namespace }, () => ({ contents: 'export {};' }));
    },
  };
}

/** A driver that is not installed is left as an import, which would fail only in Lambda. */
function requireDrivers(files: ReadonlySet<string>, { outputs }: Metafile): void {
  const unresolved = Object.entries(outputs)
    .flatMap(([path, { imports }]) => (files.has(basename(path)) ? imports : []))
    .filter(({ external }) => external);
  for (const { name, drivers } of DATABASES) {
    const lacking = drivers.find((driver) =>
      unresolved.some(({ path }) => `${path}/`.startsWith(`${driver}/`)),
    );
    if (lacking) throw missingPackage(lacking, `Packaging for ${name}`);
  }
}

/** The names of the files that `entry` can load. esbuild also writes one for each `import()` in code that it has shaken out. */
function reachableFrom(entry: string, { outputs }: Metafile): Set<string> {
  const paths = new Set(Object.keys(outputs).filter((path) => basename(path) === `${basename(entry)}.mjs`));
  for (const path of paths) {
    for (const imported of outputs[path]?.imports ?? []) if (!imported.external) paths.add(imported.path);
  }
  return new Set([...paths].map((path) => basename(path)));
}

/** Bundles the module `entry`, such as `functions/sync`, into a zip that holds it under the same path. Its database URL may be for any of `databases`. */
export async function bundleFunction(
  project: string,
  entry: string,
  databases: readonly Registration[] = [DEFAULT_DATABASE],
): Promise<Uint8Array> {
  if (!locate('esbuild')) throw missingPackage('esbuild', 'Packaging');
  const { build } = await import('esbuild');
  const { outputFiles, metafile } = await build({
    ...BUNDLING,
    absWorkingDir: project,
    entryPoints: [{ in: `./${entry}`, out: basename(entry) }],
    outdir: dirname(entry),
    plugins: [onlyFor(databases)],
    keepNames: databases.some(({ needsNames }) => needsNames),
    write: false,
    metafile: true,
  }).catch((error: unknown) => {
    throw new ConfigError(`${entry} cannot be bundled. ${messageOf(error)}`);
  });
  const reachable = reachableFrom(entry, metafile);
  requireDrivers(reachable, metafile);
  const files = outputFiles
    .filter(({ path }) => reachable.has(basename(path)))
    .map(({ path, contents }) => [`${dirname(entry)}/${basename(path)}`, contents]);
  // A fixed time makes equal code an equal zip, which a deploy skips. Lambda needs files that all can read.
  return zipSync(Object.fromEntries(files), { mtime: new Date(2000, 0), os: 3, attrs: 0o100644 * 2 ** 16 });
}
