import { type Draft, draftOf, inGroups, storedChunks } from '../../embeddings/drafts.ts';
import { isIntact } from '../../embeddings/vectors.ts';
import type { JsonObject } from '../../json/object.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import { EMBEDDINGS_FIELD, type Layout } from '../../mapping/embeddings.ts';
import type { Cluster } from '../../store/cluster.ts';
import { documentsIn } from '../documents/addressed.ts';
import type { FoundCopy } from '../documents/copies.ts';
import type { Contents } from './contents.ts';

/** By id, the fields whose vectors are not those of the document's own text and its index's model. */
export async function wrongVectors(
  { engine }: Cluster,
  index: IndexDefinition,
  contents: Contents,
  copies: readonly FoundCopy[],
): Promise<Map<string, string[]>> {
  const wrong = new Map<string, string[]>();
  for (const [name, all = []] of Object.entries(contents.comparable ? contents.layouts : {})) {
    const layouts = all.filter(({ field }) => index.fields[field]?.embedding);
    const own = copies.filter((copy) => copy.index === name && layouts.length > 0);
    const drafted = own.map((copy) => ({ copy, draft: draftOf(index, layouts, copy.source ?? {}) }));
    for (const group of inGroups(drafted, ({ draft }) => [draft])) {
      const addresses = group.map(({ copy }) => ({ _id: copy.id, _routing: copy.routing }));
      const found = await documentsIn(engine, name, addresses, EMBEDDINGS_FIELD);
      group.forEach(({ copy, draft }, at) => {
        const { _version, _source = {} } = found[at] ?? {};
        // One that has been written since is for the next look.
        if (_version !== copy.version) return;
        const fields = layouts.filter((layout) => !holds(_source, layout, draft)).map(({ field }) => field);
        if (fields.length > 0) wrong.set(copy.id, fields);
      });
    }
  }
  return wrong;
}

function holds(document: JsonObject, layout: Layout, draft: Draft): boolean {
  const texts = draft.find((part) => part.layout === layout)?.texts ?? [];
  const chunks = storedChunks(document, layout);
  return (
    chunks.length === texts.length &&
    chunks.every((chunk, at) => isIntact(layout.key, chunk) && chunk.text === texts[at])
  );
}
