import { indexNamed } from '../config/sync.ts';
import type { IndexContext, Progress } from '../maintenance/context.ts';
import { stepRebuild } from '../maintenance/rebuild/advance.ts';
import { type IndexProgress, runSchedule } from '../maintenance/schedule.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import { findControl } from '../store/control-index.ts';
import type { Flag, Invocation } from './command.ts';
import type { Output } from './output.ts';
import { readableIndices, runReconcile } from './reconciling.ts';

export const WAIT: Flag = { help: 'Go on until it has ended, instead of taking one step.' };

/** Runs a lifecycle step for the index that the argument names, or else for each that `applies` to. */
export async function runSteps(
  invocation: Invocation,
  step: (context: IndexContext) => Promise<Progress>,
  { applies = () => true, wait = false }: { applies?(index: IndexDefinition): boolean; wait?: boolean } = {},
): Promise<boolean> {
  const {
    args: [name],
    output,
    signal,
  } = invocation;
  const sync = await invocation.sync();
  const indices = name === undefined ? sync.indices.filter(applies) : [indexNamed(sync, name)];
  if (indices.length === 0) output.note('No index in the configuration needs this.');
  const results = await runSchedule(invocation.cluster(), sync, indices, step, {
    signal,
    wait,
    onProgress: ({ index, message }) => output.progress(`${index}: ${message}`),
  });
  return shown(output, results, wait);
}

/** Prints the results, and tells whether they count as success. */
export function shown(output: Output, results: readonly IndexProgress[], wait: boolean): boolean {
  for (const result of results) output.result(result, `${result.index}: ${result.message}`);
  return results.every(({ state }) => state === 'done' || (state === 'running' && !wait));
}

/** Advances the rebuilds. With `wait` that includes reading the rows, for one from the database. */
export async function runRebuilds(
  invocation: Invocation,
  wait: boolean,
  start?: (context: IndexContext) => Promise<void>,
): Promise<boolean> {
  const { output } = invocation;
  const { sync, contexts } = await readableIndices(invocation);
  let isStarted = !start;
  return runSteps(
    invocation,
    async ({ index }) => {
      const context = contexts.find((one) => one.index === index) as IndexContext;
      if (!isStarted) await start?.(context);
      isStarted = true;
      const { rebuild, owed } = (await findControl(context.cluster, index.name)) ?? {};
      const isAsked = !rebuild && !!start && owed?.some(({ cause }) => cause === 'asked');
      if (!isAsked && !(wait && rebuild?.fromDatabase))
        return stepRebuild(context, (message) => output.progress(`${index.name}: ${message}`));
      if (!wait) return { state: 'running', message: 'it rolls over, so a backfill in place is owed' };
      const [{ state, message }] = (await runReconcile(invocation, sync, [context], {
        wait,
        onlyAsked: true,
      })) as [IndexProgress];
      return { state, message };
    },
    { wait },
  );
}
