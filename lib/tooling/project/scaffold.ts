import { lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ConfigError, messageOf, TailraceError } from '../../errors.ts';
import { isObject } from '../../json/object.ts';
import { databaseOf, type Files, filesOf, type Starter } from './files.ts';
import { lacking, type Manifest, manifestOf } from './manifest.ts';
import { ownManifest, packSelf } from './own-package.ts';

export interface Scaffolding {
  written: string[];
  /** Files that were there already, and are as they were. */
  kept: string[];
  /** What a package.json that was kept still needs. */
  lacking: Manifest;
  /** What to do in the new project. */
  next: string[];
}

export type { Starter };

function readManifest(path: string): Manifest {
  try {
    const manifest: unknown = JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''));
    if (isObject(manifest)) return manifest;
  } catch {
    // Reported below, like any other content that is not a manifest.
  }
  throw new ConfigError(`${path} is not a JSON object. Correct it, or choose another folder.`);
}

function write(directory: string, starter?: Starter): Scaffolding {
  const exists = (path: string): boolean =>
    Boolean(lstatSync(join(directory, path), { throwIfNoEntry: false }));
  const own = ownManifest();
  const tarball = `vendor/tailrace-${own.version}.tgz`;
  const manifest = manifestOf(basename(directory), tarball, own, {
    installs: !!starter && !exists('package.json'),
    database: databaseOf(starter),
  });
  const needed = exists('package.json')
    ? lacking(readManifest(join(directory, 'package.json')), manifest)
    : undefined;

  const files: Files = new Map();
  if (!needed || 'tailrace' in Object(needed.dependencies)) files.set(tarball, packSelf);
  files.set('package.json', () => `${JSON.stringify(manifest, null, 2)}\n`);
  for (const [path, read] of filesOf(starter)) files.set(path, read);

  const kept = [...files.keys()].filter(exists);
  for (const path of kept) files.delete(path);
  for (const [path, read] of files) {
    const contents = read();
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), contents, { flag: 'wx' });
  }
  return { written: [...files.keys()], kept, lacking: needed ?? {}, next: nextSteps(starter, !needed) };
}

function nextSteps(starter: Starter | undefined, isNew: boolean): string[] {
  if (!starter) return ['npm install', 'npm run dev'];
  if (!databaseOf(starter).place)
    return ['npm install', "Name each table's stream in `streams` in serverless.yml, and deploy."];
  // A new project's `dev` installs by itself.
  return [...(isNew ? [] : ['npm install']), 'npm run dev -- --database URL'];
}

/** Writes those files of a project that `directory` does not have yet. */
export function scaffold(directory: string, starter?: Starter): Scaffolding {
  try {
    return write(directory, starter);
  } catch (error) {
    if (error instanceof TailraceError || !(error as NodeJS.ErrnoException).syscall) throw error;
    throw new ConfigError(
      `No project can be written in ${directory}: ${messageOf(error)}. Choose a folder that you can write to.`,
    );
  }
}
