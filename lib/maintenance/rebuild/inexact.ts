import { modelFor, unknownModel } from '../../embeddings/drafts.ts';
import { layoutsIn } from '../../mapping/embeddings.ts';
import { FINAL_PIPELINE_SETTING } from '../../mapping/settings.ts';
import { joinMismatch, uncopyable } from '../plan/copying.ts';
import type { Step } from './step.ts';

/** A plan refuses these beforehand. But an earlier release may have begun the rebuild, and settings can change. */
export function whyInexact({ context, rebuild, indices, sources, target, embeds }: Step): string | undefined {
  const copy = indices[target];
  if (!copy || rebuild.fromDatabase) return undefined;
  const unknown = embeds && layoutsIn(copy.mappings).find((layout) => !modelFor(context.index, layout));
  if (unknown) return unknownModel(context.index, unknown).message;
  // Only the last step gives the new index its final pipeline back.
  const isPipedTwice =
    (copy.settings[FINAL_PIPELINE_SETTING] ?? '_none') !== '_none' &&
    !(rebuild.phase === 'settle' && FINAL_PIPELINE_SETTING in rebuild.restore);
  const [reason] = [
    ...(isPipedTwice
      ? [
          `The final pipeline of ${target} runs again on each document that is copied. A new rebuild avoids that.`,
        ]
      : []),
    ...uncopyable(target, copy),
    ...sources.flatMap((name) => {
      const actual = indices[name];
      const mismatch = actual && rebuild.adopts && joinMismatch(name, actual, copy);
      return mismatch || (actual ? uncopyable(name, actual) : []);
    }),
  ];
  return reason && `${reason} First run \`tailrace rebuild ${context.index.name} --abort\`.`;
}
