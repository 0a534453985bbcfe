import { randomUUID } from 'node:crypto';
import type { Sync } from '../../config/sync.ts';
import type { Cluster } from '../../store/cluster.ts';
import { readNote, replaceNote } from '../../store/notes.ts';
import { waitFor } from './step.ts';

/** Lets one run work at a time, so that two do not read at twice the rate. Nothing is wrong if both do work. */
export interface Lease {
  /** Takes or renews it, for a while beyond `busyUntil`. False if another run has it. */
  hold(cluster: Cluster, busyUntil?: number): Promise<boolean>;
  /** The next run may begin at `at`. */
  release(cluster: Cluster, at: number): Promise<void>;
}

type StoredLease = { holder: string; until: number };

export function leaseFor({ indices, timing }: Sync): Lease {
  // An index has one project, which may share the control index with others.
  const id = `lease:${indices.map(({ name }) => name).sort()[0]}`;
  const holder = randomUUID();
  const term = waitFor('lease', timing);
  let until: number | undefined;
  return {
    async hold(cluster, busyUntil = Date.now()) {
      if (until !== undefined && busyUntil + term / 2 < until) return true;
      const note = await readNote<StoredLease>(cluster, id);
      const isTaken = note && note.content.holder !== holder && note.content.until > Date.now();
      const stored = isTaken
        ? undefined
        : await replaceNote(cluster, id, { holder, until: busyUntil + term }, note);
      until = stored?.content.until;
      return !!stored;
    },
    async release(cluster, at) {
      if (until === undefined) return;
      const note = await readNote<StoredLease>(cluster, id);
      if (note?.content.holder === holder) await replaceNote(cluster, id, { holder, until: at }, note);
    },
  };
}
