import type { Sync } from '../../../config/sync.ts';
import type { LogOptions } from '../../kept/log.ts';

/** Why the log does not tell which rows have changed. */
export const UNREAD = {
  replaced: 'A table was renamed, swapped for another, or had partitions changed.',
  altered: 'A column was modified, converted, renamed or dropped.',
  added: 'A column that a transformer may read was added.',
  dropped: 'Their database was dropped.',
  statement: 'A write was logged as a statement: set binlog_format = ROW in every session.',
  compressed: 'A transaction was compressed: set binlog_transaction_compression = OFF in every session.',
  partial: "An update of JSON was logged in part: set binlog_row_value_options = '' in every session.",
  unnamed: 'Rows were logged without the names of their columns: keep binlog_row_metadata = FULL.',
  undone: 'A transaction that wrote to a table without transactions was rolled back.',
  prepared: 'The rows of an XA transaction could not be held until its commit.',
  undecoded: (why: string): string => `A row could not be read, since ${why}.`,
};

/** The tables whose changes were missed, until a repair is owed for them. */
export class Losses {
  readonly #types = new Map<string, Set<string>>();

  add(types: readonly string[], reason: string): void {
    if (types.length > 0) this.#types.set(reason, new Set([...(this.#types.get(reason) ?? []), ...types]));
  }

  /** Takes them at once, and resolves when they are in the queue. Only then may their place be confirmed. */
  async report({ reconcile }: Sync, { onGap, warn }: LogOptions): Promise<void> {
    const all = [...this.#types];
    this.#types.clear();
    for (const [reason, types] of all) {
      await onGap?.('lost', [...types]);
      const remedy = reconcile ? 'Reconcile reads the rows.' : 'Run `tailrace verify --repair`.';
      warn(
        `The binary log does not say which rows of ${[...types].join(', ')} have changed. ${reason} ${remedy}`,
      );
    }
  }
}
