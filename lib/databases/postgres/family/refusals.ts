import type { ChangeBatch } from '../../connector.ts';
import type { Relayed } from '../replication/encode.ts';
import { digestOf, type Memory } from './memory.ts';
import type { Refusal } from './survey.ts';

/**
 * A table that cannot be published must neither stop the others nor go unnoticed. So it is sent once as a rejected
 * change, which raises the alarm of the dead letters.
 */
export class Refusals {
  /** By digest. A table has the time between two looks to get its key. */
  readonly #states = new Map<string, 'seen' | 'sent'>();
  readonly #warn: (line: string) => void;

  constructor(warn: (line: string) => void) {
    this.#warn = warn;
  }

  *tell(refused: readonly Refusal[], memory: Memory): Generator<ChangeBatch<Relayed>> {
    const current = new Map(refused.map((one) => [digestOf([one.table.oid, one.reason]), one]));
    memory.told = memory.told.filter((digest) => current.has(digest));
    for (const [digest, refusal] of current) {
      const state = this.#states.get(digest);
      if (!state) this.#warn(refusal.reason);
      this.#states.set(digest, state ? 'sent' : 'seen');
      if (state === 'seen' && !memory.told.includes(digest))
        yield { changes: [rejection(refusal)], confirm: () => void memory.told.push(digest) };
    }
  }
}

function rejection({ table: { member }, reason }: Refusal): Relayed {
  const table = { schema: member.$schema, name: member.$table, columns: [], kinds: [] };
  return { table, rowKey: [], transaction: ['0', '', Date.now()], lsn: 0n, operation: ['reject', reason] };
}
