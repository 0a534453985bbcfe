import { draftOf, inGroups } from '../../embeddings/drafts.ts';
import { createStock } from '../../embeddings/stock.ts';
import type { TailraceError } from '../../errors.ts';
import type { JsonObject } from '../../json/object.ts';
import { parseJson } from '../../json/parse.ts';
import { withoutMembers } from '../../json/split.ts';
import { EMBEDDINGS_FIELD, layoutsIn } from '../../mapping/embeddings.ts';
import type { Step } from './step.ts';

/**
 * Gives stored documents the vectors that the new index holds, in place of their own. Yields them a group at a time,
 * each with its new source or with why it has none.
 */
export async function* embedAgain<Copy extends { source: string }>(
  { context: { cluster, index }, indices, sources, target }: Step,
  copies: readonly Copy[],
): AsyncGenerator<[Copy, string | TailraceError][]> {
  const [layouts = [], ...before] = [target, ...sources].map((name) =>
    layoutsIn(indices[name]?.mappings ?? {}),
  );
  const hasVectors = before.flat().length > 0;
  const drafted = copies.map((copy) => {
    const document = parseJson(copy.source) as JsonObject;
    return { copy, document, draft: draftOf(index, layouts, document) };
  });
  const errand = { signal: cluster.signal, meter: cluster.meter, outages: new Map() };
  for (const group of inGroups(drafted, ({ draft }) => [draft])) {
    const stock = createStock(index, errand);
    for (const { document } of group) stock.takeFrom(document, layouts);
    await stock.fill(group.map(({ draft }) => draft));
    yield group.map(({ copy, draft }) => {
      const bare = withoutMembers(copy.source, (path) =>
        hasVectors && path === EMBEDDINGS_FIELD ? 'drop' : 'keep',
      );
      return [copy, stock.sourceOf(bare, draft)];
    });
  }
}
