import type { Position } from '../store/position.ts';

export type { Position };

export type Row = Record<string, unknown>;

/** What a row source needs in order to tell whether its read can see a change. */
export interface Commit {
  position?: Position;
  /** The source's transaction id. */
  transaction?: string;
}

/** Columns whose values the event does not carry. They are absent from `row`. */
export interface Gaps {
  /** `'unlisted'`: any column that `row` lacks may have a value in the database. */
  columns: readonly string[] | 'unlisted';
  /** The setting that makes the source send them, as a sentence. */
  remedy: string;
}

interface TableEvent extends Commit {
  /** The table or collection, unqualified. */
  type: string;
  /** What qualifies it, outermost first: database, then schema. */
  namespace?: readonly string[];
}

/** One row was written or deleted. */
export interface Change extends TableEvent {
  op: 'upsert' | 'delete';
  /** The new image. For a delete, the old one: it may hold nothing reliable but the key. */
  row: Row;
  /** Of an update: the old image, or as much as the source sent. Another key in it removes that document. */
  old?: Row;
  /** `old` holds all that the source knows of the old row, so a column that it lacks may have changed. */
  oldIsAll?: boolean;
  /** Of an update: whether the event proves that this column is exactly as it was. In doubt, false. */
  keeps?(column: string): boolean;
  /** `old` may hold made-up values, so `keeps` counts only for the columns that the database says it reveals. */
  oldMayBeMadeUp?: boolean;
  /** The row did not exist before, so there is no old image to miss. */
  inserted?: boolean;
  gaps?: Gaps;
  /** Who spelled the row's values, where that decides how `column` reads one or what a reason advises. */
  producer?: 'debezium' | 'canal' | 'maxwell';
  /** When `position` is absent: why, and the setting that would add it, as a sentence. */
  unranked?: string;
  /** The source sends a row's changes out of order, so its transport cannot rank them either. */
  shuffled?: boolean;
  /** When the source committed it, in ms. Never used for ranking. */
  time?: number;
}

/** An event that holds no change: a heartbeat, a transaction marker, a schema change, a tombstone. */
export interface Ignored {
  op: 'ignore';
  reason: string;
}

/** An event on a table that cannot be applied, such as a truncate. Rejected if that table is synced. */
export interface Unusable extends TableEvent {
  op: 'reject';
  /** The cause and the remedy. */
  reason: string;
  /** The table lost all its rows, at `position` if there is one. A repair is owed, and no earlier change counts. */
  emptied?: boolean;
}

export type SourceEvent = Change | Ignored | Unusable;

/** What came with the body. */
export interface FormatContext {
  /** The record's key, on transports that carry one. */
  key?: string;
  /** The topic or stream, for events that do not name their table. */
  topic?: string;
}

/** One wire format, recognised by the shape of a parsed message body. */
export interface Format {
  name: string;
  recognises(body: unknown): boolean;
  /** Whatever it throws rejects the message, with the error's message as the reason. */
  decode(body: unknown, context: FormatContext): SourceEvent[];
}
