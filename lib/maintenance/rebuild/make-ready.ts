import { path } from '../../engine/engine.ts';
import { refresh } from '../documents/search.ts';
import type { Step } from './step.ts';
import type { Report } from './transitions.ts';
import { compareAgain, compareUnfit } from './unfit.ts';

interface Health {
  status: 'green' | 'yellow' | 'red';
  number_of_data_nodes: number;
  initializing_shards: number;
  indices: Record<string, { number_of_replicas: number } | undefined>;
}

/** Turns refresh and replicas back on, and waits until the new index is as safe as the old. */
export async function makeReady(step: Step): Promise<Report> {
  const { context, rebuild, sources, target } = step;
  if (rebuild.unfit?.length) return compareUnfit(step, rebuild.unfit);
  const { moreUnfit, fromDatabase } = rebuild;
  if (moreUnfit && !fromDatabase) return compareAgain(step);
  if (moreUnfit && fromDatabase) {
    const again = { ...fromDatabase, repeats: (fromDatabase.repeats ?? 0) + 1 };
    return { update: { phase: 'verify', fromDatabase: again, moreUnfit: undefined } };
  }
  const { engine } = context.cluster;
  const health = (indices: readonly string[]): Promise<Health> =>
    engine.request('GET', path`/_cluster/health/${indices}`, { query: { level: 'indices' } });
  await engine.request('PUT', path`/${target}/_settings`, { body: rebuild.restore });
  const { status, initializing_shards, number_of_data_nodes, indices } = await health([target]);
  const canBeGreen =
    (indices[target]?.number_of_replicas ?? 0) < number_of_data_nodes &&
    (await health(sources)).status === 'green';
  if (status === 'red' || initializing_shards > 0 || (status === 'yellow' && canBeGreen))
    return { update: {}, wait: true };
  await refresh(engine, [target]);
  return { finished: true };
}
