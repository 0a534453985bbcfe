import type { ClientBase } from 'pg';
import type { ChangeBatch } from '../../connector.ts';
import type { Relayed } from '../replication/encode.ts';
import { earlierRows, isSendable, writersOf } from './earlier-rows.ts';
import type { Memory, Unsent } from './memory.ts';
import { type Survey, tableIn } from './survey.ts';

/** Has a repair owed for these families. */
export type ReportGap = (patterns: readonly string[], why: string) => Promise<void>;

/** Sends the rows that new tables had before they were published. */
export class Backlog {
  readonly #client: ClientBase;
  readonly #reportGap: ReportGap;
  /** Whether loads run unasked, and so may have read a table that nobody was following. */
  readonly #isReconciled: boolean;
  /** By OID: the writers that a table waits for, or that its rows are on their way. */
  readonly #waits = new Map<number, string[] | 'sent'>();
  /** The tables that are published at the first look after they were made. */
  readonly #prompt = new Set<number>();

  constructor(client: ClientBase, reportGap: ReportGap, isReconciled: boolean) {
    this.#client = client;
    this.#reportGap = reportGap;
    this.#isReconciled = isReconciled;
  }

  expect({ newcomers }: Survey, previous: Survey | undefined): void {
    for (const { table } of newcomers) {
      if (previous && !tableIn(previous, table.oid)) this.#prompt.add(table.oid);
      else this.#prompt.delete(table.oid);
    }
  }

  isAllSent({ unsent }: Memory): boolean {
    return unsent.every(({ oid }) => this.#waits.get(oid) === 'sent');
  }

  /** Gives nothing while the table's earlier writers have yet to end. `memory` forgets it once its rows are confirmed. */
  async *send(unsent: Unsent, survey: Survey, memory: Memory): AsyncGenerator<ChangeBatch<Relayed>, void> {
    const { oid, key } = unsent;
    const forget = (): void => {
      memory.unsent = memory.unsent.filter((one) => one !== unsent);
      this.#waits.delete(oid);
    };
    const { table, patterns = [] } = tableIn(survey, oid) ?? {};
    const waited = this.#waits.get(oid);
    if (waited === 'sent') return;
    if (!table) return forget();
    const writers = (await writersOf(this.#client, table)).filter((id) => waited?.includes(id) ?? true);
    this.#waits.set(oid, writers);
    if (writers.length > 0) return;
    if (!key.every((column) => table.columns.includes(column)) || !(await isSendable(this.#client, unsent))) {
      await this.#reportGap(
        patterns,
        `${table.sql} is new, and too large for the relay to send, or not readable by it.`,
      );
      return forget();
    }
    if (!this.#prompt.delete(oid) && this.#isReconciled)
      await this.#reportGap(
        patterns,
        `${table.sql} was not published for a while, so a load may have read rows that are gone.`,
      );
    for await (const changes of earlierRows(this.#client, table, unsent)) yield { changes, confirm() {} };
    this.#waits.set(oid, 'sent');
    yield { changes: [], confirm: forget };
  }
}
