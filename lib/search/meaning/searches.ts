import { type Engine, path } from '../../engine/engine.ts';
import { messageOf, TailraceError } from '../../errors.ts';
import { isObject } from '../../json/object.ts';
import { embeddingsIn } from '../../mapping/embeddings.ts';
import type { Fields } from '../../mapping/field.ts';
import type { Schema } from '../catalog.ts';
import type { HitOptions } from '../hits.ts';
import { type PartialOptions, wholeSearch } from '../partial.ts';
import type { Query } from '../query.ts';
import type { Placement } from '../searches.ts';
import type { Filtered, SourceFilter } from '../source-filter.ts';
import { hybridPage } from './hybrid.ts';
import { type AnyPage, type MeaningHit, neighbours, type Page, type Send } from './neighbours.ts';
import { type Probes, prober } from './probes.ts';
import { MOST_CANDIDATES } from './requests.ts';

/** The names of the fields that `field.embedding` declares. */
export type EmbeddingOf<F> = string extends keyof F
  ? string
  : {
      [Name in keyof F]: F[Name] extends { '~types': { traits: { embedded: true } } } ? Name : never;
    }[keyof F] &
      string;

interface Paging {
  from?: number;
  size?: number;
  /** How many documents are ranked, which is also where the pages end. Defaults to 100. */
  candidates?: number;
}

interface NearestRequest<S extends Schema, Filter> extends Paging {
  /** Only documents that match are ranked. It does not change their scores. */
  filter?: Query<S> | readonly Query<S>[];
  _source?: Filter;
}

interface HybridRequest<S extends Schema, Field, Filter>
  extends NearestRequest<S, Filter>,
    Pick<HitOptions<S, ''>, 'highlight'> {
  query: Query<S>;
  nearest: { field: Field; text: string };
}

type Options = PartialOptions & Placement;
type Found<S extends Schema, Filter> = MeaningHit<Filtered<S['document'], Filter>>;

export interface MeaningSearches<S extends Schema, Field extends string> {
  /** The documents whose text in `field` is nearest in meaning. A blank text finds none. */
  nearest<const Filter extends SourceFilter<S['document']> = true>(
    field: Field,
    text: string,
    request?: NearestRequest<S, Filter>,
    options?: Options,
  ): Promise<Page<Found<S, Filter> & Required<Pick<MeaningHit<never>, 'chunk'>>>>;
  /** What `query` finds and what is nearest in meaning, as one list, by reciprocal rank fusion. */
  hybrid<const Filter extends SourceFilter<S['document']> = true>(
    request: HybridRequest<S, Field, Filter>,
    options?: Options,
  ): Promise<Page<Found<S, Filter>>>;
}

const DEFAULT_SIZE = 10;
const DEFAULT_CANDIDATES = 100;

export function meaningSearches<S extends Schema, Field extends string>(
  engine: Engine,
  index: string,
  fields: Fields,
): MeaningSearches<S, Field> {
  const embeddings = new Map(embeddingsIn(fields));

  async function run<Answer>(
    { field, text }: { field: string; text: string },
    options: Options,
    search: (send: Send, probe: () => Promise<Probes>) => Promise<AnyPage>,
  ): Promise<Answer> {
    const embedding = embeddings.get(field);
    if (!embedding) {
      throw new TailraceError(
        `"${field}" is not an embedding of ${index}. Declare it with field.embedding(), and give client.index() the definition.`,
      );
    }
    const { routing, preference, signal } = options;
    const probe = prober(engine, index, { field, embedding, text }, signal);
    const send: Send = (body) =>
      engine.request('POST', path`/${index}/_search`, { body, query: { routing, preference }, signal });
    const page = await search(send, probe).catch((error: unknown) => {
      // The alias has moved to another model's index, between the look at its models and the search.
      if (/failed to find nested object under path \[_embeddings\./.test(messageOf(error)))
        return search(send, probe);
      throw error;
    });
    return wholeSearch(page, options) as Answer;
  }

  return {
    async nearest(field, text, request = {}, options = {}) {
      const { from = 0, size = DEFAULT_SIZE, _source } = request;
      const candidates = candidatesFor(request, from + size);
      const wanted = { filter: [request.filter].flat().filter(isObject), candidates, withChunks: true };
      return run({ field, text }, options, async (send, probe) =>
        neighbours(send, await probe(), wanted, { from, size, _source }),
      );
    },

    async hybrid(request, options = {}) {
      const { size = DEFAULT_SIZE, _source } = request;
      // Not by `from`: each page must be cut from the same ranking.
      const candidates = candidatesFor(request, size);
      const filter = [request.filter].flat().filter(isObject);
      return run(request.nearest, options, (send, probe) =>
        hybridPage(send, probe, { ...request, filter, candidates, size, _source }),
      );
    },
  };
}

function candidatesFor({ from = 0, size = 0, candidates }: Paging, needed: number): number {
  if (![from, size].every((count) => Number.isInteger(count) && count >= 0))
    throw new TailraceError('`from` and `size` must be whole numbers, from 0.');
  const count = candidates ?? Math.max(DEFAULT_CANDIDATES, needed);
  if (Number.isInteger(count) && count > 0 && count <= MOST_CANDIDATES) return count;
  throw new TailraceError(
    `A search by meaning ranks from 1 to ${MOST_CANDIDATES} documents, not ${count}. Correct \`candidates\`, \`from\` or \`size\`.`,
  );
}
