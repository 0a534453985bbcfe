import { keyOfId } from '../../config/ids.ts';
import { transformersOf } from '../../config/sync.ts';
import { TailraceError } from '../../errors.ts';
import { removedFields, UNDECLARED, undeclaredIn } from '../../mapping/source.ts';
import type { Cursor } from '../../store/control.ts';
import type { IndexContext } from '../context.ts';
import { type Page, readPage, startPass } from '../documents/pass.ts';
import { count, type Hit, refresh } from '../documents/search.ts';
import type { Survey } from '../plan/survey.ts';
import { blockOriginals } from '../proof/destructive.ts';
import { locate } from '../recovery/locate.ts';
import { endCopies } from './copy.ts';
import { type Step, some, visitPage } from './step.ts';
import type { Report } from './transitions.ts';

/** A write to an adopted index after its copy began would be lost, so it must fail instead. */
export async function blockWrites(step: Step): Promise<Report> {
  await blockOriginals(step);
  return { finished: true };
}

/** No change would ever reach a document with such an id, or it would be doubled. */
function foreignIds({ sync, index }: IndexContext, hits: readonly Hit[]): string | undefined {
  const transformers = transformersOf(sync, index);
  const ids = hits.map(({ _id }) => _id).filter((id) => !transformers.some((one) => keyOfId(one, id)));
  if (ids.length === 0) return undefined;
  return `No transformer makes ids such as ${some(ids)}. Set \`key\` and \`idPrefix\` to match them, or use a new index and \`tailrace backfill\`.`;
}

/** Few enough for one invocation. The rest are looked at when they get their entries. */
const PAGES_UP_FRONT = 20;

/** Before anything is changed, so that a refusal leaves the index writable. */
export async function refuseUnadoptable(
  context: IndexContext,
  found: Survey,
  sources: readonly string[],
): Promise<void> {
  const { engine } = context.cluster;
  const refuse = (refusal: string): never => {
    throw new TailraceError(`${sources.join(', ')} cannot be adopted. ${refusal}`);
  };
  let cursor: Cursor | undefined = await startPass(engine, sources);
  const field = await undeclaredField(context, found, sources, cursor);
  if (field)
    refuse(
      `Its documents hold the field "${field}", which is not declared. Declare it, or set \`dynamic\` to false.`,
    );
  for (let page = 0; cursor && page < PAGES_UP_FRONT; page++) {
    const { hits, next }: Page<unknown> = await readPage(engine, sources, cursor);
    const refusal = foreignIds(context, hits);
    if (refusal) refuse(refusal);
    cursor = next;
  }
}

/** Whole documents are read in small pages, and only the first few thousand. */
const SAMPLE = { pages: 25, size: 200 };

async function undeclaredField(
  { cluster: { engine } }: IndexContext,
  { indices, blueprint }: Survey,
  sources: readonly string[],
  first: Cursor,
): Promise<string | undefined> {
  for (const source of sources) {
    for (const field of removedFields(indices[source]?.mappings ?? {}, blueprint.mappings)) {
      if (!field.endsWith(UNDECLARED) && (await count(engine, [source], { exists: { field } })) > 0)
        return field;
    }
  }
  // A search cannot find what is null, nested or not indexed.
  const shards = sources.reduce(
    (sum, name) => sum + Number(indices[name]?.settings['index.number_of_shards']),
    0,
  );
  const options = { source: true, size: SAMPLE.size + shards };
  for (let page = 0, cursor: Cursor | undefined = first; cursor && page < SAMPLE.pages; page++) {
    const { hits, next }: Page<unknown> = await readPage(engine, sources, cursor, options);
    const field = hits.map(({ _source }) => undeclaredIn(blueprint.mappings, _source)).find(Boolean);
    if (field) return field;
    cursor = next;
  }
  return undefined;
}

/** Gives each copy a ledger entry, so that a key-only delete or a move finds it. */
export async function seedLedger(step: Step): Promise<Report> {
  const { context, rebuild, sources, target } = step;
  const { engine } = context.cluster;
  const abort = `Run \`tailrace rebuild ${context.index.name} --abort\``;
  const remedy = `${abort}, delete the wrong copies, and apply again.`;
  if (!rebuild.cursor) {
    await endCopies(step);
    await refresh(engine, [target]);
    const lost = (await count(engine, sources)) - (await count(engine, [target]));
    if (lost > 0)
      return {
        update: {
          blocked: `${lost} of the documents to adopt ${lost === 1 ? 'shares its' : 'share their'} id with another. ${remedy}`,
        },
      };
  }
  return visitPage(step, [target], async (hits) => {
    const foreign = foreignIds(context, hits);
    if (foreign) return `${foreign} ${abort} first.`;
    const doubled = await locate(context, [{ ...rebuild.target, id: rebuild.target.number }], hits);
    return doubled.length > 0
      ? `These ids are there under several routings: ${some(doubled)}. ${remedy}`
      : undefined;
  });
}
