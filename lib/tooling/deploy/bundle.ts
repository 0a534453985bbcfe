import { basename, dirname } from 'node:path';
import type { BuildOptions, Metafile } from 'esbuild';
import { zipSync } from 'fflate';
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
  external: ['pg-native'],
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  outExtension: { '.js': '.mjs' },
  logLevel: 'silent',
} satisfies BuildOptions;

/** The names of the files that `entry` can load. esbuild also writes one for each `import()` in code that it has shaken out. */
function reachableFrom(entry: string, { outputs }: Metafile): Set<string> {
  const paths = new Set(Object.keys(outputs).filter((path) => basename(path) === `${basename(entry)}.mjs`));
  for (const path of paths) {
    for (const imported of outputs[path]?.imports ?? []) if (!imported.external) paths.add(imported.path);
  }
  return new Set([...paths].map((path) => basename(path)));
}

/** Bundles the module `entry`, such as `functions/sync`, into a zip that holds it under the same path. */
export async function bundleFunction(project: string, entry: string): Promise<Uint8Array> {
  if (!locate('esbuild')) throw missingPackage('esbuild', 'Packaging');
  const { build } = await import('esbuild');
  const { outputFiles, metafile } = await build({
    ...BUNDLING,
    absWorkingDir: project,
    entryPoints: [{ in: `./${entry}`, out: basename(entry) }],
    outdir: dirname(entry),
    write: false,
    metafile: true,
  }).catch((error: unknown) => {
    throw new ConfigError(`${entry} cannot be bundled. ${messageOf(error)}`);
  });
  const reachable = reachableFrom(entry, metafile);
  const files = outputFiles
    .filter(({ path }) => reachable.has(basename(path)))
    .map(({ path, contents }) => [`${dirname(entry)}/${basename(path)}`, contents]);
  // A fixed time makes equal code an equal zip, which a deploy skips. Lambda needs files that all can read.
  return zipSync(Object.fromEntries(files), { mtime: new Date(2000, 0), os: 3, attrs: 0o100644 * 2 ** 16 });
}
