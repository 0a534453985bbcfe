import type { Key, Link } from '../config/row-source.ts';
import type { Transformer } from '../config/transformer.ts';
import type { Commit, Gaps, Row, SourceEvent } from '../events/change.ts';
import type { Control } from '../store/control.ts';
import type { Address } from '../store/ledger.ts';
import type { Position, Rank } from '../store/position.ts';
import type { Outcome } from './outcome.ts';

/** What a message asks of the indices, once the configuration has been applied to it. */
export type Work = DocumentChange | FollowedChange | Truncate | Gap | Load | NoChange;

/** The table that a change came from, under the name that the configuration gives it. */
export type Origin = Control['tables'][number];

interface Sourced {
  /** Both are absent in a backfill or a repair, and in work that a worker has queued itself. */
  event?: SourceEvent;
  origin?: Origin;
}

/** One reason to write one document. */
export interface DocumentChange extends Sourced {
  kind: 'document';
  transformer: Transformer;
  key: Key;
  id: string;
  /** The key as the event spells it, if its readers spell it otherwise. */
  plainKey?: Key;
  /** An earlier release would have made the id of this key. */
  undecodedKey?: Key;
  /** Absent for a delete, and for a reload whose row is still to be read. */
  row?: Row;
  gaps?: Gaps;
  rank?: Rank;
  /** What a read of the row must see. */
  commit?: Commit;
  /** The row is to be read from the database, whatever the positions. */
  reload?: boolean;
  /** Its key is a value of a followed column, which may spell it otherwise than the row does. */
  keyFrom?: Link;
  /** There is probably no entry, so the claim may be tried without reading. */
  probablyNew?: boolean;
  /** It comes back from the dead-letter queue, so it may be days old. */
  redriven?: boolean;
  /** For a repair: copies to outrank and remove, whatever the ledger says. */
  copies?: readonly Copy[];
  /** The document is written even if it is unchanged. */
  forced?: boolean;
  /** For a rebuild's fill: the number of the one index that is written. */
  only?: number;
  /** When the source committed the change, in ms. */
  time?: number;
}

/** A copy of a document that was seen in the engine. */
export interface Copy extends Address {
  version: number;
}

/** A change to a table that documents are built from. The documents that it touches are still to be found. */
export interface FollowedChange extends Sourced {
  kind: 'followed';
  transformer: Transformer;
  link: Link;
  /** Of the link's columns, from the old image and the new. */
  values: readonly string[];
  /** The row existed before, and only the database can say whether `values` has what it held. */
  mayHideOldValue?: boolean;
  /** No column that matters has changed: for certain, or if the database says that it tells their old values. */
  unchanged?: 'proven' | 'if revealed';
  /** Of a continuation: the last key that is already dealt with. */
  after?: Key;
  commit: Commit;
  rank?: Rank;
  time?: number;
}

/** A table has lost all its rows. The event names none, so a repair is owed, and its place in the log is kept. */
export interface Truncate extends Sourced {
  kind: 'truncate';
  transformer: Transformer;
  /** Which of a family's tables it is. */
  table?: string;
  /** Absent unless the transformer's own changes can be compared with it. */
  rank?: Rank;
  position?: Position;
  /** Why it is rejected, where no schedule will settle it. */
  reason: string;
}

/** A relay tells that some changes never reached it: they were `lost`, or came before it had `started`. */
export interface Gap extends Sourced {
  kind: 'gap';
  transformer: Transformer;
  how: 'lost' | 'started';
}

/** A part of a backfill or a fill, which reconcile has handed to the workers. */
export interface Load extends Sourced {
  kind: 'load';
  transformer: Transformer;
  keys: readonly Key[];
  only?: number;
  /** Where reconcile looks to see that it is done, and what it expects there. */
  receipt: { slot: number; token: string };
}

/** Something that is ignored or rejected without a request. */
export interface NoChange extends Sourced {
  kind: 'none';
  outcome: Outcome;
}

/** A piece of work, and how it ended. */
export type Result<Piece extends Work = Work> = readonly [Piece, Outcome];
