import { existsSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { startInWorkspace, type Workspace } from './workspace.ts';

export interface DownloadOptions {
  signal?: AbortSignal;
  onProgress?(line: string): void;
}

export function cacheFolder(): string {
  const usual = join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
  return join(process.env.XDG_CACHE_HOME || usual, 'tailrace');
}

/** What `download` leaves in its workspace's `out` becomes `folder`. Of two at once, the first to finish is kept. */
export async function downloadInto(
  folder: string,
  signal: AbortSignal | undefined,
  download: (workspace: Workspace) => Promise<void>,
): Promise<void> {
  const { stop } = await startInWorkspace({ parent: cacheFolder(), signal }, async (workspace) => {
    await download(workspace);
    await rename(join(workspace.directory, 'out'), folder).catch((error: unknown) => {
      if (!existsSync(folder)) throw error;
    });
    return {};
  });
  await stop();
}
