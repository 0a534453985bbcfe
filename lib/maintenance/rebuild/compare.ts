import { documentVersion } from '../../sync/protocol/operations.ts';
import { versionsIn } from '../documents/addressed.ts';
import type { Hit } from '../documents/search.ts';
import { readEntries } from '../entries.ts';
import { expiredAmong } from '../expiry/expired.ts';
import { copyExactly } from './copy-exactly.ts';
import { type Step, some, visitPage } from './step.ts';
import type { Report } from './transitions.ts';

/** Whole documents pass through this process, so a batch is sized by the length of the one before. */
const BATCH = { first: 10, most: 500, length: 4_000_000 };

/** Verifies that each old document is in the new index, at its version or a later one, and copies any that is not. */
export function compare(step: Step): Promise<Report> {
  const visit = async (hits: Hit[]): Promise<string | undefined> => {
    const missed = await behind(step, hits);
    for (let at = 0, size = BATCH.first; at < missed.length; ) {
      const batch = missed.slice(at, at + size);
      const { refused, length } = await copyExactly(
        step,
        batch.map(({ _id }) => _id),
      );
      at += size;
      size = Math.min(BATCH.most, 8 * size, Math.ceil((size * BATCH.length) / length));
      const named = (await lacking(step, batch)).map((id) =>
        refused.has(id) ? `${id} (${refused.get(id)})` : id,
      );
      if (named.length > 0) return refusal(step, named);
    }
    return undefined;
  };
  return visitPage(step, step.sources, visit, step.kept);
}

async function behind({ context, rebuild, target }: Step, hits: readonly Hit[]): Promise<Hit[]> {
  const versions = await versionsIn(context.cluster.engine, target, hits);
  return hits.filter((hit, at) => (versions[at] ?? 0) < (rebuild.adopts ? 1 : hit._version));
}

/** The ids of those that the new index lacks, unless they have been changed, deleted or expired since they were read. */
export async function lacking(step: Step, hits: readonly Hit[]): Promise<string[]> {
  const {
    context,
    rebuild,
    sources: [source = ''],
  } = step;
  const missed = await behind(step, hits);
  const ids = missed.map(({ _id }) => _id);
  if (rebuild.adopts) return ids;
  const entries = await readEntries(context, ids);
  const versions = await versionsIn(context.cluster.engine, source, missed);
  const expired = await expiredAmong(step, source, ids);
  return ids.filter((id, at) => {
    const entry = entries[at]?.entry;
    const version = missed[at]?._version ?? 0;
    return versions[at] === version && !(entry && documentVersion(entry) > version) && !expired.has(id);
  });
}

export function refusal({ context, rebuild, target }: Step, named: readonly string[]): string {
  const abort = `\`tailrace rebuild ${context.index.name} --abort\``;
  const remedy = rebuild.adopts
    ? `Run ${abort}, which makes the original writable again, and correct the definition or the documents.`
    : `Correct their rows, or deploy the new configuration and run \`tailrace backfill\`; else run ${abort} and correct the mapping.`;
  return `${target} does not take these documents: ${some(named)}. ${remedy}`;
}
