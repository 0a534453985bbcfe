import type { ClientBase } from 'pg';
import type { Sync } from '../../../config/sync.ts';
import { ConfigError } from '../../../errors.ts';
import type { ChangeBatch, StreamOptions } from '../../connector.ts';
import { sqlState } from '../errors.ts';
import type { Relayed } from '../replication/encode.ts';
import type { Frame } from '../replication/pgoutput.ts';
import { findPublication, publish, whileLocked } from '../replication/publication.ts';
import { LOOK_INTERVAL_MS } from '../replication/replaced.ts';
import { Backlog } from './backlog.ts';
import { digestOf, type Memory, recall, remember, type Unsent } from './memory.ts';
import { Refusals } from './refusals.ts';
import { type Newcomer, patternsOf, refusal, type Survey, surveyFamilies, tableIn } from './survey.ts';

export type KeeperOptions = Pick<StreamOptions, 'slot' | 'queueUrl' | 'warn' | 'onGap'>;

/** A table is locked, or has just been dropped or altered. The next look tries again. */
const PASSING = /^(55P03|40P01|42P01|42703|3F000)$/;

/** Keeps a running stream's publication equal to its families, as tables are made and dropped. */
export class FamilyKeeper {
  readonly #client: ClientBase;
  readonly #sync: Sync;
  readonly #options: KeeperOptions;
  #memory: Memory = { members: {}, unsent: [], told: [] };
  /** The memory as it is stored. Absent before the first look. */
  #stored: string | undefined;
  #lookedAt = Number.NEGATIVE_INFINITY;
  #batches: AsyncGenerator<ChangeBatch<Relayed>, void> | undefined;
  readonly #backlog: Backlog;
  readonly #refusals: Refusals;
  #isBehind: boolean;
  #lastSurvey: Survey | undefined;

  constructor(client: ClientBase, sync: Sync, options: KeeperOptions) {
    this.#client = client;
    this.#sync = sync;
    this.#options = options;
    this.#backlog = new Backlog(client, (...gap) => this.#reportGap(...gap), !!sync.reconcile);
    this.#refusals = new Refusals(options.warn);
    this.#isBehind = patternsOf(sync).length > 0;
  }

  /** Whether there may be rows of new tables that it has yet to give. */
  get isBehind(): boolean {
    return this.#isBehind;
  }

  /** What the log does not hold: a new table's earlier rows, or word of a table that is refused. Mostly nothing. */
  async read(): Promise<ChangeBatch<Relayed> | undefined> {
    const isDue = performance.now() - this.#lookedAt >= LOOK_INTERVAL_MS && patternsOf(this.#sync).length > 0;
    if (isDue) this.#batches ??= this.#look();
    const next = await this.#batches?.next();
    if (!next?.done) return next?.value;
    this.#batches = undefined;
    this.#lookedAt = performance.now();
    return undefined;
  }

  /** A member's changes under another name reach no transformer, and a look cannot see a name that it had in between. */
  async noticeNames(frames: readonly Frame[]): Promise<void> {
    for (const frame of frames) {
      if (frame.tag !== 'relation' || !this.#lastSurvey) continue;
      const { table, patterns = [] } = tableIn(this.#lastSurvey, frame.oid) ?? {};
      if (table && (table.member.$schema !== frame.schema || table.member.$table !== frame.name))
        await this.#reportGap(patterns, `${table.sql} was written under another name.`);
    }
  }

  /** Stores what has been confirmed since the last look, so that the next relay need not send it again. */
  async save(): Promise<void> {
    const text = JSON.stringify(this.#memory);
    if (this.#stored === undefined || this.#stored === text) return;
    const { slot } = this.#options;
    await whileLocked(this.#client, slot, () => remember(this.#client, slot, this.#memory));
    this.#stored = text;
  }

  /** One locked table must not hold up the changes of all, so what cannot be done at once waits for the next look. */
  async *#look(): AsyncGenerator<ChangeBatch<Relayed>, void> {
    const client = this.#client;
    const { slot } = this.#options;
    if (this.#stored === undefined) {
      this.#memory = await recall(client, slot);
      this.#stored = JSON.stringify(this.#memory);
    }
    this.#isBehind = true;
    let isDone = true;
    const passing = (error: unknown): void => {
      if (!PASSING.test(sqlState(error))) throw error;
      isDone = false;
    };
    await client.query("set lock_timeout = '2s'");
    try {
      const published = new Set((await findPublication(client, slot))?.tables);
      const survey = await surveyFamilies(client, this.#sync, published);
      await this.#noticeLosses(survey, published);
      this.#backlog.expect(survey, this.#lastSurvey);
      this.#lastSurvey = survey;
      for (const newcomer of survey.newcomers) await this.#admit(newcomer, survey, published).catch(passing);
      yield* this.#refusals.tell(survey.refused, this.#memory);
      for (const unsent of this.#memory.unsent) yield* this.#backlog.send(unsent, survey, this.#memory);
      await this.save();
    } catch (error) {
      passing(error);
    }
    await client.query('reset lock_timeout');
    this.#isBehind = !isDone || !this.#backlog.isAllSent(this.#memory);
  }

  /** No change says that a table was dropped or renamed, so only a repair can remove its documents. */
  async #noticeLosses(survey: Survey, published: ReadonlySet<string>): Promise<void> {
    const members = digestsOf(survey, published);
    const known = this.#memory.members;
    const changed = Object.keys(members).filter(
      (pattern) => (known[pattern] ?? members[pattern]) !== members[pattern],
    );
    if (changed.length > 0)
      await this.#reportGap(
        changed,
        `A table of ${changed.join(', ')} was dropped, renamed or published by hand.`,
      );
    this.#memory.members = members;
  }

  /** That its rows are owed is stored in the transaction that publishes it, so that no crash comes between. */
  async #admit({ table, described, key }: Newcomer, survey: Survey, published: Set<string>): Promise<void> {
    const client = this.#client;
    const { slot, queueUrl } = this.#options;
    let added: (Pick<Memory, 'members'> & { unsent: Unsent }) | undefined;
    const beforeCommit = async (): Promise<void> => {
      const { rows } = await client.query<{ lsn: string }>(
        "select (pg_current_wal_insert_lsn() - '0/0')::text as lsn",
      );
      const members = digestsOf(survey, new Set(published).add(table.sql));
      added = { members, unsent: { oid: table.oid, key, lsn: rows[0]?.lsn ?? '0' } };
      await remember(client, slot, {
        ...this.#memory,
        members,
        unsent: [...this.#memory.unsent, added.unsent],
      });
    };
    try {
      await publish(client, slot, [described], { queueUrl, warn() {}, beforeCommit });
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      survey.refused.push(refusal(table, error.message));
      return;
    }
    if (!added) return;
    published.add(table.sql);
    this.#memory.members = added.members;
    this.#memory.unsent = [...this.#memory.unsent, added.unsent];
    this.#stored = '';
  }

  async #reportGap(patterns: readonly string[], why: string): Promise<void> {
    await this.#options.onGap?.('lost', patterns);
    this.#options.warn(
      `${why} ${this.#sync.reconcile ? 'Reconcile repairs the index.' : 'Run `tailrace verify --repair`.'}`,
    );
  }
}

function digestsOf({ candidates }: Survey, published: ReadonlySet<string>): Memory['members'] {
  const digests = [...candidates].map(([pattern, tables]) => {
    const members = tables.filter(({ sql }) => published.has(sql));
    return [pattern, digestOf(members.map(({ oid, sql }) => [oid, sql]))];
  });
  return Object.fromEntries(digests);
}
