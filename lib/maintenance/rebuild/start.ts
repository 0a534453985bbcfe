import { TailraceError } from '../../errors.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import type { Control } from '../../store/control.ts';
import { readControl, updateControl } from '../../store/control-index.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { count, refresh } from '../documents/search.ts';
import type { Blueprint } from '../indices/blueprint.ts';
import { createNext } from '../indices/numbered.ts';
import { uncopyable } from '../plan/copying.ts';
import { type ActualIndex, readIndices } from '../proof/inventory.ts';
import { hideFromSearches, keepGivenFields, refuseLossy, spareCopyFromPipelines } from './prepare.ts';
import { started } from './transitions.ts';

const DURING_COPY = {
  'index.refresh_interval': '-1',
  'index.number_of_replicas': 0,
  'index.auto_expand_replicas': 'false',
};

/** Where the new index's documents come from, if not from Tailrace's own index. */
interface Origin {
  adopts?: string[];
  fromDatabase?: boolean;
}

/** Creates the new index and announces it. */
export async function startRebuild(
  context: IndexContext,
  control: Control,
  blueprint: Blueprint,
  { adopts, fromDatabase }: Origin = {},
): Promise<void> {
  const { cluster, index } = context;
  if (control.generations.length > 1) {
    throw new TailraceError(
      `Index "${index.name}" has several generations, and is never rebuilt: \`tailrace apply\` rolls it over when its mapping changes.`,
    );
  }
  const names = adopts ?? control.generations.map((one) => nameOf(context, one));
  const sources = Object.entries(await readIndices(cluster.engine, names)) as [string, ActualIndex][];
  const [refusal] = sources.flatMap(([name, actual]) => uncopyable(name, actual));
  if (refusal && !fromDatabase) throw new TailraceError(refusal);

  const forCopy = { ...blueprint, settings: { ...blueprint.settings, ...DURING_COPY } };
  const created = await createNext(context, control, forCopy, {
    generation: control.generations[0]?.id,
    forCopy: true,
  });
  if ((await readControl(cluster, index.name)).lastNumber >= created.number) return;
  if (!fromDatabase) await refuseLossy(context, created);
  if (!fromDatabase && !adopts) for (const [, old] of sources) await keepGivenFields(context, old, created);
  await hideFromSearches(
    context,
    created,
    sources.flatMap(([, { aliases }]) => Object.keys(aliases)),
  );

  if (fromDatabase) await refresh(cluster.engine, names);
  // What is not declared stays as an operator has set it.
  const inherited = { ...sources[0]?.[1].settings, ...blueprint.settings };
  const restore = Object.fromEntries(Object.keys(DURING_COPY).map((name) => [name, inherited[name] ?? null]));
  const plan = {
    target: { number: created.number, definition: fingerprint(index) },
    adopts,
    blockedBefore:
      adopts &&
      sources.flatMap(([name, { settings }]) => (settings['index.blocks.write'] === 'true' ? name : [])),
    fromDatabase: fromDatabase ? { documents: await count(cluster.engine, names) } : undefined,
    restore: { ...restore, ...(!fromDatabase && (await spareCopyFromPipelines(context, created))) },
  };
  await updateControl(cluster, index.name, (current) => started(current, control, plan, Date.now()));
}
