import { setTimeout as sleep } from 'node:timers/promises';
import { seeded } from '../../../test/support/random.ts';
import { FEWEST_KEYS, rowsFor } from '../limits.ts';
import { messagesIn } from '../observe.ts';
import type { AnyRun } from '../run.ts';
import type { Table } from './tables.ts';

const MOST_ROWS_AT_ONCE = 40;
/** Beyond these the writer slows down, so that faults meet changes as they are made. */
const LONGEST = { messages: 100, relayLagMs: 5_000 };

/** The range of keys narrows as the run goes on, so that later changes cannot cover up what a fault did. */
export async function write(
  { options, stage, progress }: AnyRun,
  table: Table,
  written: { changes: number; isOver: boolean },
  hasRelayed: (time: number) => Promise<boolean>,
): Promise<void> {
  const random = seeded(options.seed);
  const below = (limit: number): number => Math.floor(random() * limit);
  // Most are touched only a few times.
  const rows = 10 * rowsFor(options.changes);
  for (let step = 1; !written.isOver; step++) {
    if (step % 20 === 0) {
      const isBehind =
        !(await hasRelayed(Date.now() - LONGEST.relayLagMs).catch(() => false)) ||
        (await messagesIn(stage.queue.url)) > LONGEST.messages;
      if (isBehind || progress() >= 1) await sleep(1_500);
    }
    const keys = Math.max(FEWEST_KEYS, Math.round(rows * (1 - progress())));
    // Half of them go to a few rows, whose changes race each other.
    const pick = (): number => 1 + (random() < 0.5 ? below(keys) : keys - 1 - below(FEWEST_KEYS));
    const ids = [...new Set(Array.from({ length: 1 + below(MOST_ROWS_AT_ONCE) }, pick))];
    const dice = random();
    if (dice < 0.75)
      written.changes += await table.put(ids.map((id) => ({ id, title: `step ${step}`, shelf: below(6) })));
    else if (dice < 0.9) written.changes += await table.remove(ids);
    else written.changes += await table.rekey(pick(), -step);
  }
}
