import { sendAll } from '../../lib/aws/queue/send.ts';
import { rowsFor } from './limits.ts';
import { truncateState } from './observe.ts';
import type { Run } from './run.ts';
import { TRUNCATED } from './shop.ts';

const LATE_ROWS = 20;

/** Empties a table while older changes of it are on their way, and writes to it again. Returns once that is settled. */
export async function truncate(run: Run): Promise<void> {
  const { stage, options, until, note } = run;
  const [during, after] = [await holdChanges(run, 1), await holdChanges(run, 2)];
  await until('the truncate', () => stage.database.query(`truncate ${TRUNCATED.table}`));
  await until('rows after the truncate', () =>
    stage.database.query(`insert into order_lines select n, 1, 'AGAIN-' || n, 1, 3.50
      from generate_series(1, ${rowsFor(options.changes)}, 2) n on conflict do nothing`),
  );
  note(`Truncated ${TRUNCATED.table}.`);
  await until('a worker to record the truncate', () => truncateState(stage));
  await deliver(run, during);
  await until('the truncate to be settled', async () => (await truncateState(stage)) === 'settled');
  // No repair follows, so only the workers can keep these rows out.
  await deliver(run, after);
  note('The truncate is settled.');
}

/** Inserts rows that the workload never touches, and keeps their messages, with all that is batched beside them. */
async function holdChanges({ stage, tap, until }: Run, line: number): Promise<string[]> {
  const hold = { text: `LATE-${line}`, bodies: [] };
  tap.hold = hold;
  await until('rows before the truncate', () =>
    stage.database.query(
      `insert into order_lines select -n, ${line}, '${hold.text}', 1, 1 from generate_series(1, ${LATE_ROWS}) n`,
    ),
  );
  await until('the relay to send the rows that come late', () => hold.bodies.length > 0);
  tap.hold = undefined;
  return hold.bodies;
}

async function deliver({ stage }: Run, bodies: readonly string[]): Promise<void> {
  const messages = bodies.map((body) => ({ body }));
  for (const { url } of [stage.queue, stage.plainQueue]) await sendAll(url, messages);
}
