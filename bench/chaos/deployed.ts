import type { Sync } from '../../lib/config/sync.ts';
import { type Release, shopOf } from './shop.ts';
import { thingsOf } from './things/sync.ts';

export const releaseOf = (release: Release): Sync =>
  (release.database === 'postgres' ? shopOf : thingsOf)(release);

/** In a process of the crew: the release that it was started with. */
export const deployedRelease = (): Release => JSON.parse(process.env.CHAOS_RELEASE ?? '');
export const deployedSync = (): Sync => releaseOf(deployedRelease());
