import type { RelayTable } from '../../../events/formats/relayed.ts';
import type { RelayedRow } from '../../relay/encode.ts';

export interface Held {
  xid: string;
  rows: Omit<RelayedRow, 'transaction'>[];
  bytes: number;
  /** The tables of the rows for which there was no room. */
  unheld: Set<RelayTable>;
}

/** Of the log, for all of them together. */
const MOST_BYTES = 8 * 1024 * 1024;

/** XA transactions that have yet to commit or roll back. */
export class PreparedTransactions {
  readonly #waiting = new Map<string, Held>();

  /** While any waits, the relay's place must stay before it, since only this process has its rows. */
  get areWaiting(): boolean {
    return this.#waiting.size > 0;
  }

  begin(): Held {
    return { xid: '', rows: [], bytes: 0, unheld: new Set() };
  }

  hold(held: Held, rows: Held['rows'], bytes: number): void {
    const total = [...this.#waiting.values(), held].reduce((sum, one) => sum + one.bytes, bytes);
    if (total <= MOST_BYTES) held.bytes += bytes;
    for (const row of rows) {
      if (total <= MOST_BYTES) held.rows.push(row);
      else held.unheld.add(row.table);
    }
  }

  keep(held: Held): void {
    if (held.rows.length + held.unheld.size > 0) this.#waiting.set(held.xid, held);
  }

  settle(xid: string): Held | undefined {
    const held = this.#waiting.get(xid);
    this.#waiting.delete(xid);
    return held;
  }
}
