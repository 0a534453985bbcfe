import { locate } from '../local/optional.ts';

/**
 * The packages that these modules of a project import, by themselves or with the project's other files. None if
 * they do not compile, which bundling reports.
 */
export async function packagesImportedBy(
  project: string,
  entries: readonly string[],
  { directly = false } = {},
): Promise<Set<string>> {
  if (!locate('esbuild')) return new Set();
  const { build } = await import('esbuild');
  const built = await build({
    absWorkingDir: project,
    entryPoints: entries.map((entry) => `./${entry}`),
    bundle: true,
    external: directly ? ['*'] : [],
    packages: 'external',
    format: 'esm',
    platform: 'node',
    outdir: '.serverless',
    write: false,
    metafile: true,
    logLevel: 'silent',
  }).catch(() => undefined);
  const outputs = Object.values(built?.metafile.outputs ?? {});
  return new Set(outputs.flatMap(({ imports }) => imports.map(({ path }) => path)));
}
