import { randomUUID } from 'node:crypto';
import { EngineError } from '../../engine/errors.ts';
import { ConfigError, messageOf, TailraceError } from '../../errors.ts';
import type { Cluster } from '../../store/cluster.ts';
import { type Note, readNote, replaceNote } from '../../store/notes.ts';

/** A relay's place in a log, and its lease, as a note in the control index. */
export interface Place<Where = unknown> {
  /** The one queue that it feeds. */
  queue: string;
  holder: string;
  /** Another relay may take it from then on. */
  until: number;
  /** Absent until a relay has begun. */
  progress?: Progress<Where>;
}

export interface Progress<Where> {
  where: Where;
  era: number;
  /** All that was committed before this time is in the queue. */
  through: number;
  /** Of the last relay to begin: its `interestOf`, and its `tablesIn`. */
  interest: string;
  tables: string[];
}

/** A relay that outlives its lease does no harm: it only sends again what its successor sends. */
export const LEASE_MS = 15_000;

const idOf = (slot: string): string => `relay:${slot}`;

export function readPlace<Where>(cluster: Cluster, slot: string): Promise<Note<Place<Where>> | undefined> {
  return readNote<Place<Where>>(cluster, idOf(slot));
}

export function isHeld(place: Place | undefined): boolean {
  return !!place && place.until > Date.now();
}

/** The right to move a place. */
export interface Lease<Where> {
  progress: Progress<Where> | undefined;
  /** Also renews the lease, or with `release` ends it. Throws `LeaseLost` if another relay has taken it. */
  save(progress: Progress<Where> | undefined, options?: { release: boolean }): Promise<void>;
}

export class LeaseLost extends TailraceError {}

/** Undefined if another relay has it. */
export async function takePlace<Where>(
  cluster: Cluster,
  slot: string,
  queue: string,
): Promise<Lease<Where> | undefined> {
  let note = await readPlace<Where>(cluster, slot);
  if (isHeld(note?.content)) return undefined;
  const holder = randomUUID();

  async function store(progress: Progress<Where> | undefined, until: number): Promise<boolean> {
    for (;;) {
      const stored = await replaceNote(cluster, idOf(slot), { queue, holder, until, progress }, note);
      // A write whose answer was lost conflicts with the next.
      note = stored ?? (await readPlace<Where>(cluster, slot));
      if (stored || note?.content.holder !== holder) return !!stored;
    }
  }

  const { progress } = note?.content ?? {};
  const isTaken = await store(progress, Date.now() + LEASE_MS).catch((error: unknown) => {
    if (!(error instanceof EngineError && error.status === 404)) throw error;
    throw new TailraceError(
      `The relay keeps its place in the control index, which is missing. Run \`tailrace apply\`, or \`tailrace recover\` if it was lost. (${messageOf(error)})`,
    );
  });
  if (!isTaken) return undefined;
  let isLost = false;
  return {
    progress,
    async save(next, options) {
      isLost ||= !(await store(next, options?.release ? 0 : Date.now() + LEASE_MS));
      if (isLost)
        throw new LeaseLost(`Another relay has taken the slot ${slot}, while this one could not renew it.`);
    },
  };
}

/** A relay for another queue would move the place past changes that this queue never got. */
export function requireQueue(place: Place | undefined, slot: string, queue: string): void {
  if (!place || place.queue === queue) return;
  throw new ConfigError(
    `The slot ${slot} feeds the queue ${place.queue}, which would lose its changes to this one. Set TAILRACE_SLOT to a name of this project's own. A new name starts at the end of the log.`,
  );
}
