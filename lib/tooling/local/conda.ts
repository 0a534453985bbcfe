import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { TailraceError } from '../../errors.ts';
import { cacheFolder, type DownloadOptions, downloadInto } from './cache.ts';

/** A package of conda-forge. Its programs must find their libraries relative to themselves, since they are moved. */
export interface CondaPackage {
  /** For messages. */
  title: string;
  name: string;
  version: string;
}

const folderOf = ({ name, version }: CondaPackage): string => join(cacheFolder(), `${name}-${version}`);
const hasMicromamba = (): boolean => spawnSync('micromamba', ['--version']).status === 0;

export function canInstall(wanted: CondaPackage): boolean {
  return existsSync(folderOf(wanted)) || hasMicromamba();
}

/** Returns the cached folder that holds the package, downloading it the first time. */
export async function install(
  wanted: CondaPackage,
  { signal, onProgress }: DownloadOptions,
): Promise<string> {
  const { title, name, version } = wanted;
  const folder = folderOf(wanted);
  if (existsSync(folder)) return folder;
  if (!hasMicromamba())
    throw new TailraceError(
      `A local ${title} needs Docker or micromamba. Start the one, or install the other.`,
    );
  onProgress?.(`Downloading ${title} ${version} with micromamba, once, into ${folder}`);
  await downloadInto(folder, signal, async ({ directory, run }) => {
    const source = ['--override-channels', '-c', 'conda-forge', `${name}=${version}`];
    const step = run('micromamba', ['create', '-y', '-p', join(directory, 'out'), ...source]);
    if (await step.succeeded) return;
    throw new TailraceError(
      `${title} could not be downloaded. Check the network, or start Docker.\n${step.output()}`,
    );
  });
  return folder;
}
