import { path } from '../../engine/engine.ts';
import { ifMissing } from '../../engine/errors.ts';
import { copyAlias } from '../../store/names.ts';
import { batchSizeFor, count, refresh } from '../documents/search.ts';
import { taskState } from '../tasks.ts';
import type { Step } from './step.ts';
import type { Report } from './transitions.ts';

/** Starts the engine's copy, or sees how far it is. Whatever it leaves out, the next phase finds and copies. */
export async function copy(step: Step): Promise<Report> {
  const { context, rebuild, sources, indices, removed, embeds, kept } = step;
  const { engine } = context.cluster;
  const state = rebuild.task ? await taskState(engine, rebuild.task) : undefined;
  if (state) return state.completed ? { finished: true } : { update: { done: state.done }, wait: true };
  // To take a field out, the engine parses the document and writes it anew: without empty values, and with fewer digits.
  if (removed.length > 0 || embeds) return { finished: true };

  // Every write from before the announcement must be in the copy's snapshot.
  await refresh(engine, sources);
  const total = await count(engine, sources, kept);
  // An adopted document's version may be anything, so it starts again at 1, below every claim.
  const versions = rebuild.adopts ? { op_type: 'create' } : { version_type: 'external' };
  const body = {
    conflicts: 'proceed',
    source: { index: sources, query: kept, size: batchSizeFor(sources.map((name) => indices[name])) },
    dest: { index: copyAliasOf(step), pipeline: '_none', ...versions },
  };
  const query = { wait_for_completion: false, slices: 'auto', require_alias: true };
  const { task } = await engine.request<{ task: string }>('POST', '/_reindex', { body, query });
  return { update: { task, done: 0, total } };
}

export function copyAliasOf({ context, rebuild }: Step): string {
  return copyAlias(context.cluster.prefix, context.index.name, rebuild.target.number);
}

/** After this no copy can write to the new index, not even one that a crashed runner started. */
export async function endCopies(step: Step): Promise<void> {
  await step.context.cluster.engine
    .request('DELETE', path`/${step.target}/_alias/${copyAliasOf(step)}`)
    .catch(ifMissing);
}
