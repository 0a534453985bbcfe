import { bulk } from '../../engine/bulk.ts';
import { path } from '../../engine/engine.ts';
import { identify, wholeSource } from '../../engine/info.ts';
import { searchUpTo } from '../../engine/search.ts';
import { Rejection, TailraceError } from '../../errors.ts';
import { memberText, splitJson, withoutMembers } from '../../json/split.ts';
import { treatmentOf, UNDECLARED } from '../../mapping/source.ts';
import { refusalOf } from '../../sync/protocol/reasons.ts';
import { copyAliasOf } from './copy.ts';
import { embedAgain } from './embed-again.ts';
import type { Step } from './step.ts';

/** A hit's members, as the engine wrote them. */
type HitText = Partial<Record<'_id' | '_routing' | '_version' | '_source', string>>;

interface Copy {
  id: string;
  /** Its line in `_bulk`. */
  action: string;
  source: string;
}

/** By id, why each document was not taken. */
type Refusals = Map<string, string>;

/**
 * Copies these documents as text, without the removed fields, so that every other byte stays as it is.
 * Returns, by id, why the new index refused some; and how long their text was.
 */
export async function copyExactly(
  step: Step,
  ids: readonly string[],
): Promise<{ refused: Refusals; length: number }> {
  const { engine } = step.context.cluster;
  const body = {
    query: { ids: { values: ids } },
    size: 2 * ids.length,
    version: true,
    track_total_hits: false,
    _source: wholeSource(await identify(engine)),
  };
  const { answer } = await searchUpTo<string>(engine, step.sources, { body, raw: true });
  const hits = splitJson(memberText(answer, 'hits', 'hits')).map(
    ({ value }): HitText => Object.fromEntries(splitJson(value).map((member) => [member.key, member.value])),
  );
  const copies = hits.map((hit) => copyOf(step, hit));
  const refused: Refusals = new Map();
  if (!step.embeds) await send(step, copies, refused);
  else {
    for await (const group of embedAgain(step, copies)) {
      // What has been paid for is written, even if the model then failed.
      const ready = group.flatMap(([copy, source]) =>
        typeof source === 'string' ? { ...copy, source } : [],
      );
      await send(step, ready, refused);
      for (const [{ id }, source] of group) {
        if (source instanceof Rejection) refused.set(id, source.message);
        else if (source instanceof Error) throw source;
      }
    }
  }
  return { refused, length: answer.length };
}

async function send(step: Step, copies: readonly Copy[], refused: Refusals): Promise<void> {
  const results = await bulk(
    step.context.cluster.engine,
    copies.map(({ action, source }) => `${action}\n${source}\n`),
    {
      path: path`/${copyAliasOf(step)}/_bulk`,
      query: { require_alias: true, pipeline: '_none', filter_path: 'items.*.status,items.*.error' },
      attempts: 3,
    },
  );
  const failed = results.find(({ verdict }) => verdict === 'busy' || verdict === 'unavailable');
  if (failed)
    throw new TailraceError(
      `${step.target} cannot be written (${failed.error?.type}). ${failed.error?.reason}`,
    );
  copies.forEach(({ id }, at) => {
    if (results[at]?.verdict === 'refused') refused.set(id, refusalOf(results[at].error));
  });
}

function copyOf(step: Step, { _id = '""', _routing, _version, _source = '' }: HitText): Copy {
  const address = `"_id":${_id}${_routing ? `,"routing":${_routing}` : ''}`;
  const action = step.rebuild.adopts
    ? `{"create":{${address}}}`
    : `{"index":{${address},"version":${_version},"version_type":"external"}}`;
  // In JSON a line break can only be white space, and here it would end the document.
  return { id: JSON.parse(_id), action, source: withoutRemoved(step, _source).replace(/[\r\n]/g, ' ') };
}

/** Any other member that the new index refuses stays in, and blocks the rebuild: no plan has announced its loss. */
function withoutRemoved({ removed, indices, target }: Step, source: string): string {
  if (removed.length === 0) return source;
  const { mappings = {} } = indices[target] ?? {};
  const isRemoved = (path: string): boolean =>
    removed.some((one) => `${path}.`.startsWith(one.endsWith(UNDECLARED) ? one.slice(0, -1) : `${one}.`));
  return withoutMembers(source, (path) => {
    const treatment = treatmentOf(mappings, path);
    if (treatment === 'opened') return 'open';
    return treatment === 'refused' && isRemoved(path) ? 'drop' : 'keep';
  });
}
