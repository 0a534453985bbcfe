import type { JsonObject } from '../json/object.ts';
import type { Debt } from './debts.ts';
import { FORMAT } from './format.ts';
import type { Rank } from './position.ts';

export interface AliasOptions {
  filter?: JsonObject;
  routing?: string;
  index_routing?: string;
  search_routing?: string;
}

/** One of the engine's indices: `NAME-00000<number>`. */
export interface Target {
  number: number;
  /** The fingerprint of the definition that its mapping follows. */
  definition: string;
  /** Writes that it refused while its successor took them. */
  refused?: number;
  /** The paths of fields that it was given only so that it could take its successor's writes. */
  lent?: string[];
}

/** A part of what people search. A rebuild gives it another index, and it keeps its `id`. */
export interface Generation extends Target {
  id: number;
  createdAt: number;
  rolledOverAt?: number;
  merged?: boolean;
}

export type Phase =
  'block' | 'copy' | 'compare' | 'fill' | 'verify' | 'seed' | 'sweep' | 'surplus' | 'settle';

/** How far a pass over an index has come, by sequence number. */
export interface Cursor {
  from: number;
  until: number;
}

export interface Rebuild {
  target: Target;
  /** For an adoption: the indices to copy, which Tailrace did not create. */
  adopts?: string[];
  /** Those of them that were blocked for writes already, and stay so after an abort. */
  blockedBefore?: string[];
  /** The new index is filled from the rows, not copied. */
  fromDatabase?: {
    /** Those of the old index, when the rebuild began. */
    documents: number;
    /** What the fill has worked off, once the new index is the one that is searched. */
    settles?: Debt[];
    /** How often the new index has had to be verified again. */
    repeats?: number;
  };
  /** The settings that are off during the copy, as they must be at the switch. */
  restore: Record<string, unknown>;
  phase: Phase;
  task?: string;
  cursor?: Cursor;
  /** Documents, within this phase. */
  done: number;
  total: number;
  /** Documents that workers could write only to the old index, with their claims. They hold the switch. */
  unfit?: { id: string; order: number }[];
  /** More were unfit than the list holds, so the indices are compared again before the switch. */
  moreUnfit?: boolean;
  /** Why it cannot go on, naming documents. Each step tries again. */
  blocked?: string;
  startedAt: number;
  progressedAt: number;
}

/** The rules by which documents are deleted for their age, as text. */
export interface Retention {
  ttl: string;
  deleteAfter: string;
}

export interface Expiry {
  /** Without `task`, someone is about to start one. */
  running?: { task?: string; ttl?: string; startedAt: number; progressedAt: number; deleted: number };
  last?: { finishedAt: number; deleted: number; failures: string[] };
}

/** Everything that workers and schedules must agree on about one index. Changed only by compare-and-set. */
export interface Control {
  format: number;
  /** Also tells its indices from those of an earlier control document. */
  createdAt: number;
  /** Oldest first. Empty until the first index is ready. */
  generations: Generation[];
  /** No index at or below this number may be listed again. */
  lastNumber: number;
  rebuild?: Rebuild;
  /** The index before the last switch, kept current for a rollback. */
  standby?: Target & {
    until: number;
    /** Its successor was filled from the database. */
    outdated?: boolean;
  };
  /** Adopted indices that may still hold the aliases. */
  adopted?: string[];
  /** The indices of an aborted adoption, until their write block is lifted. */
  released?: string[];
  /** Unlisted indices, deleted once no worker can still be writing to them. */
  retired: { number: number; at: number; dropped?: boolean }[];
  /** Generations that `deleteAfter` dropped, until their entries are pruned. */
  dropped: { generation: number; at: number }[];
  /** Fingerprints of the definitions that were applied. */
  definitions: string[];
  /** When `apply` last changed something. It only rises, so a change that is taken back still shows. */
  appliedAt?: number;
  /** The extra aliases; null for one that is still to be removed. */
  aliases: Record<string, AliasOptions | null>;
  /** The names of the settings that were declared at the last apply. */
  settings: string[];
  /** How each transformer made its ids and routing at the last apply, which a copy cannot redo. */
  identities: string[];
  /** The table that each type is bound to. */
  tables: { type: string; namespace: readonly string[]; epoch: number }[];
  /** Entries gone at or before `through` may be missing. They are pruned only once every worker knows that. */
  pruning?: { through: number; announcedAt: number; cursor?: Cursor; finished?: boolean };
  expiry?: Expiry;
  /** As of the last apply. A schedule that has other rules deletes nothing. */
  retention?: Retention;
  /** The `ttl` that the ledger's expiry times follow, once `settled`. Until then they are being worked out again. */
  ttl?: { rule: string; since: number; cursor?: Cursor; settled?: boolean };
  /** When each transformer's table was last emptied, and where in its log. No earlier change can bring a row back. */
  truncates?: { type: string; table?: string; at?: number; rank?: Rank }[];
  /** When a relay last told of changes that it had lost. An earlier change may be of a row that is gone. */
  lostAt?: number;
  owed?: Debt[];
  /** The highest `renewedAt` that a debt has had. */
  owedAt?: number;
  /** When `apply` last ran with `reconcile`, whether or not it changed anything. Code from before may be outdated. */
  deployedAt?: number;
  /** When the last whole comparison with the database began. */
  comparedAt?: number;
  /** Set until a comparison that began after it has ended. */
  patrolAskedAt?: number;
  /** The guard lets the work that is due go on, whatever it finds. */
  forced?: boolean;
  /** No truncate goes ahead of a load before this, so that frequent ones leave it half the time. */
  nextPurgeAt?: number;
  /** The rows that reconcile could not index, until a whole comparison finds none. */
  leftOut?: { rows: number; example?: string };
  /** The indices that were declared beside it at the last apply. */
  siblings?: string[];
  /** It has left the configuration, so its changes are being ignored. */
  undeclared?: boolean;
  /** The project that applied the index, if it had a name. */
  project?: string;
  seals?: Seals;
  /**
   * A recovery is under way, and workers wait. `isOutdated` is there until the generations are listed anew, and says
   * whether this document was lost or restored.
   */
  recovering?: { isOutdated?: boolean; cursor?: Cursor };
  /** The last recovery: the indices that it let go of, and whether the documents have been verified since. */
  recovered?: { at: number; kept: string[]; verified?: boolean };
}

/** The seal of each index that the document speaks of, by its key in `seals.ts`. */
export type Seals = Record<string, string | undefined>;

export function emptyControl(now: number): Control {
  return {
    format: FORMAT,
    createdAt: now,
    generations: [],
    lastNumber: 0,
    retired: [],
    dropped: [],
    definitions: [],
    aliases: {},
    settings: [],
    identities: [],
    tables: [],
  };
}

/** The index that mirrors the only generation: a rebuild's target, or the standby after its switch. */
function mirrorOf(control: Control): Target | undefined {
  return control.rebuild?.target ?? control.standby;
}

/** Where writes to a generation go, the one with the newer mapping first. None, if it was dropped. */
export function targetsOf(control: Control, generation: number): Target[] {
  const searched = control.generations.find(({ id }) => id === generation);
  if (!searched) return [];
  if (control.rebuild) return [control.rebuild.target, searched];
  return control.standby ? [searched, control.standby] : [searched];
}

export function allTargets(control: Control): Target[] {
  const mirror = mirrorOf(control);
  return mirror ? [...control.generations, mirror] : control.generations;
}

export function sameTargets(a: Control, b: Control): boolean {
  const numbers = (control: Control): string =>
    allTargets(control)
      .map(({ number }) => number)
      .join();
  return numbers(a) === numbers(b);
}

/** Rises with every truncate, and every other loss of changes, that is recorded. */
export function lastLoss({ truncates = [], lostAt = 0 }: Control): number {
  return Math.max(lostAt, ...truncates.map(({ at = 0 }) => at));
}
