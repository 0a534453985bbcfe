import type { RowSource } from '../config/row-source.ts';
import type { Sync } from '../config/sync.ts';
import type { Row } from '../events/change.ts';
import type { Cluster } from '../store/cluster.ts';
import type { TableDescription } from './schema/description.ts';

/** All that the commands and the relay know of a database. Each database's folder has one, in `connector.ts`. */
export interface Connector {
  /** A configuration imports the function of this name from `tailrace/NAME`. */
  name: string;
  /** For `tailrace pull` and `tailrace init`. Without a catalog of columns, only names and keys. It may leave out all but the `wanted`, if there are any. */
  describeTables(wanted?: readonly string[]): Promise<TableDescription[]>;
  /** For `tailrace init`, where there is no such catalog. */
  sampling?: Sampling;
  /** Reads the rows of tables, for the transformers that have no `from`. It connects when it is first used. */
  tables(): Tables;
  /**
   * Checks that the configuration's tables can be streamed, and takes the relay's place in the log, creating that
   * if it is new. Undefined if another relay has it, or `signal` has fired.
   */
  openStream(sync: Sync, options: StreamOptions): Promise<ChangeStream | undefined>;
  /** Whether a running relay leaves changes out by another configuration than this. */
  relayHasOther(sync: Sync, cluster: Cluster): Promise<boolean>;
  /** What reconcile must wait for, if a row that it loads now could miss its next change. */
  whyNotRelayed(sync: Sync, cluster: Cluster): Promise<string | undefined>;
  /** The end of the log, for `hasRelayed`. Undefined if no relay has a place in it. */
  markLog(cluster: Cluster): Promise<string | undefined>;
  /** Whether every change before the mark is in the queue. */
  hasRelayed(mark: string, cluster: Cluster): Promise<boolean>;
  /** For `tailrace status`. Undefined if no relay has run. */
  health(cluster: Cluster, sync?: Sync): Promise<Health | undefined>;
  trial: Trial;
}

export interface Sampling {
  /** The method of the database that gives a table's row source, such as `collection`. */
  method: string;
  /** Up to `limit` rows, as that source gives them. */
  rows(table: string, limit: number): Promise<Row[]>;
}

/** For `tailrace dev`, which syncs a database for a while, and must leave it as it was. */
export interface Trial {
  /** All that keeps the configuration's tables from being synced, each with its fix. It changes nothing. */
  lacks(sync: Sync): Promise<string[]>;
  /** The changes from now on. Its place in the log ends with it, even if the process is killed. */
  openStream(sync: Sync, options: TrialOptions): Promise<ChangeStream>;
  /** Without counting them. */
  estimateRows(table: string): Promise<number | undefined>;
}

export type TrialOptions = Pick<StreamOptions, 'slot' | 'cluster' | 'queueUrl' | 'signal' | 'warn'>;

export interface Tables {
  /** Its `scan` is made `withKeyScan`. A pattern gives a `familySource`. */
  table(name: string): RowSource;
  /** Its log may leave changes out, so `plan` inspects a table even if its transformer reads no rows. */
  hidesChanges?: boolean;
  close(): Promise<void>;
}

export interface Health {
  /** Members of the command's JSON. */
  facts: object;
  line: string;
}

export interface StreamOptions {
  /** Names the relay's place in the log. */
  slot: string;
  /** Defaults to `TAILRACE_DATABASE_URL`. */
  url?: string;
  /** For a database that has no slots, whose relay keeps its place in the control index. */
  cluster?(): Cluster;
  /** A place in the log serves one queue, since a second one would take changes from the first. */
  queueUrl: string;
  signal: AbortSignal;
  warn(line: string): void;
  /** Called when another relay has the place. Resolves to true if it still has it once the caller stops waiting. */
  staysTaken(isTaken: () => Promise<boolean>): Promise<boolean>;
  /** For the `SlotLag` alarm. Told before anything can fail, since a relay that cannot run is when the lag matters. */
  onSlot?(slot: { retainedBytes: number }): void;
  /** The same for the `RelayLag` alarm, where there is no slot: how long ago the last relayed change was made. */
  onLag?(ms: number): void;
  /** The place had vanished, so changes may have been lost. */
  onSlotRecreated?(): void;
  /**
   * The changes of these tables, or of all, will not come from before now: they were `lost`, or the relay has only
   * just `started` on them. Awaited before the stream can begin, so that no crash hides the gap.
   */
  onGap?(how: 'lost' | 'started', tables?: readonly string[]): Promise<void>;
}

/** A database's changes, from the last that was confirmed. Only the database knows what a `Change` holds. */
export interface ChangeStream<Change = unknown> {
  /** Waits for the next changes. There may be none, as when `signal` has fired. */
  read(signal: AbortSignal): Promise<ChangeBatch<Change>>;
  /** The body of a message, in a format that `events/formats` reads, and escaped for the queue. */
  messageOf(changes: readonly Change[]): string;
  /** A change that is too large for a message, with at least `excess` bytes left out. */
  shrink(change: Change, excess: number): Change;
  /** Whether everything that was committed before it was opened has been read. */
  isCaughtUp(): boolean;
  /** Whether it is still within the first transaction that it read, so that none could be confirmed. */
  isInFirstTransaction(): boolean;
  /** Fires when a relay with another configuration has asked for the place. */
  superseded?: AbortSignal;
  close(): Promise<void>;
}

export interface ChangeBatch<Change> {
  changes: Change[];
  /** How many more were read, and need no message: they reach no document, or a later one stands for them. */
  spared?: number;
  /** Lets the database forget these changes, and all before them. */
  confirm(): void;
}
