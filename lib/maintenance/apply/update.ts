import { path } from '../../engine/engine.ts';
import { EngineError } from '../../engine/errors.ts';
import { inPlaceUpdate } from '../../mapping/diff.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import { PIPELINE_SETTING } from '../../mapping/settings.ts';
import { allTargets, type Control, type Target } from '../../store/control.ts';
import { updateControl } from '../../store/control-index.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { shapeDifferences } from '../plan/differences.ts';
import type { Plan } from '../plan/findings.ts';
import type { Survey } from '../plan/survey.ts';

/**
 * Sends each index what it can take of the change. When a new index will follow, the old ones get only the new
 * fields, so that they go on taking writes meanwhile.
 */
export async function updateInPlace(
  context: IndexContext,
  found: Survey,
  control: Control,
  { action, differences }: Plan,
): Promise<void> {
  const replacing = action !== 'update';
  const { cluster, index } = context;
  const newest = control.generations.at(-1);
  const updated: number[] = [];
  for (const target of allTargets(control)) {
    const follows = !replacing && target.definition === newest?.definition;
    try {
      await updateOne(context, found, control, target, follows);
      if (follows) updated.push(target.number);
    } catch (error) {
      // An older index that cannot take the change just stops counting as compatible.
      if (!(error instanceof EngineError && error.status === 400) || (follows && target === newest))
        throw error;
    }
  }
  // A rollback must not take these for fields that the earlier configuration removes.
  const lent = replacing
    ? differences
        .filter(({ from, path }) => from === undefined && path.startsWith('fields.'))
        .map(({ path }) => path)
    : [];
  if (updated.length + lent.length === 0) return;
  await updateControl(cluster, index.name, (current) => {
    for (const target of allTargets(current)) {
      if (updated.includes(target.number)) target.definition = fingerprint(index);
      if (lent.length > 0 && target.number === newest?.number)
        target.lent = [...(target.lent ?? []), ...lent];
    }
    return current;
  });
}

async function updateOne(
  context: IndexContext,
  { blueprint, indices }: Survey,
  control: Control,
  target: Target,
  wholly: boolean,
): Promise<void> {
  const { engine } = context.cluster;
  const name = nameOf(context, target);
  const actual = indices[name];
  if (!actual) return;
  const update = inPlaceUpdate(blueprint, actual, control);
  const differs = (path: string): boolean =>
    shapeDifferences(blueprint, actual, control).some((one) => one.path === path);
  const settings = {
    ...update.settings,
    ...(differs('pipeline') && { [PIPELINE_SETTING]: blueprint.settings[PIPELINE_SETTING] ?? null }),
  };
  if (Object.keys(settings).length > 0)
    await engine.request('PUT', path`/${name}/_settings`, { body: settings });
  const mappings = wholly
    ? update.mappings && {
        ...update.mappings,
        ...(!differs('dynamicTemplates') && { dynamic_templates: undefined }),
      }
    : update.mappings?.properties && { properties: update.mappings.properties };
  if (mappings) await engine.request('PUT', path`/${name}/_mapping`, { body: mappings });
}
