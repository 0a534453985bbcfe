import { modelFor } from '../../embeddings/drafts.ts';
import { diffEmbeddings } from '../../mapping/diff-embeddings.ts';
import { describeLayout, type Layout, layoutsIn } from '../../mapping/embeddings.ts';
import { membersOf } from '../../mapping/engine-json.ts';
import type { Rendered } from '../../mapping/render.ts';
import { PIPELINE_SETTING } from '../../mapping/settings.ts';
import { unsupported } from '../../mapping/support.ts';
import { allTargets, type Target } from '../../store/control.ts';
import { aliasName } from '../../store/names.ts';
import { partsOf } from '../../store/seals.ts';
import { unreadableTtl } from '../../sync/ttl.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { holdersOf, markOf, ownNumber } from '../proof/ownership.ts';
import type { Survey } from './survey.ts';

/** What stands in the way of this definition, whatever the plan is. Each comes with its remedy. */
export function obstacles(context: IndexContext, found: Survey, adopts: readonly string[] = []): string[] {
  const { cluster, index } = context;
  const { control, blueprint, indices } = found;
  const known = [
    ...adopts,
    ...(control ? partsOf(cluster.prefix, index.name, control) : []).map(({ name }) => name),
  ];
  const taken = Object.keys(index.aliases)
    .map((name) => aliasName(cluster.prefix, name))
    .flatMap((alias) =>
      holdersOf(indices, alias)
        .filter((holder) => !known.includes(holder) && !ownNumber(context, indices, holder))
        .map(
          (holder) =>
            `The name "${alias}" is held by ${holder}, which Tailrace did not create. Free the name, or declare another.`,
        ),
    );
  const pipeline = blueprint.settings[PIPELINE_SETTING];
  const lacksPipeline = typeof index.pipeline === 'string' && !found.pipeline;
  return [
    ...unsupported(index, found.engine),
    ...unreadableTtl(index),
    ...lackedModels(context, found),
    ...taken,
    ...(lacksPipeline
      ? [`The engine has no ingest pipeline "${pipeline}". Create it, or give \`pipeline\` its definition.`]
      : []),
  ];
}

/** An index is written and searched with its own model for as long as it is kept. */
function lackedModels(context: IndexContext, { control, indices, blueprint }: Survey): string[] {
  const { index } = context;
  const targets = control ? allTargets(control) : [];
  const layoutsOf = (target: Target): Layout[] => layoutsIn(indices[nameOf(context, target)]?.mappings ?? {});
  // A new rebuild ends the last one's rollback window.
  const rebuilds = control?.generations.some(
    (one) => diffEmbeddings(blueprint.mappings, indices[nameOf(context, one)]?.mappings ?? {}).length > 0,
  );
  return targets
    .filter((target) => !(rebuilds && target === control?.standby))
    .flatMap((target) =>
      layoutsOf(target)
        .filter((layout) => index.fields[layout.field]?.embedding && !modelFor(index, layout))
        .map((layout) => {
          const until =
            target === control?.standby
              ? `until ${new Date(control.standby.until).toISOString()}`
              : 'for now';
          return `${nameOf(context, target)} holds "${layout.field}" as vectors of another model (${describeLayout(layout)}), and is in use ${until}. Give that model as field.embedding(model, { previous }).`;
        }),
    );
}

/** Whether a rebuild to this blueprint would take most of the fields out of the documents. */
export function dropsMostFields(actual: Rendered, blueprint: Rendered): boolean {
  const { given = [] } = markOf(actual) ?? {};
  const existing = [...membersOf(actual.mappings, 'properties').keys()].filter(
    (name) => !given.includes(`fields.${name}`),
  );
  const declared = membersOf(blueprint.mappings, 'properties');
  return existing.filter((name) => !declared.has(name)).length > existing.length / 2;
}
