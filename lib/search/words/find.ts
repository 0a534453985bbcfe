import { randomUUID } from 'node:crypto';
import type { Engine } from '../../engine/engine.ts';
import { EngineError } from '../../engine/errors.ts';
import { ConfigError, messageOf } from '../../errors.ts';
import type { JsonObject } from '../../json/object.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import type { SchemaOf } from '../catalog.ts';
import { untyped } from '../mistake.ts';
import { searches } from '../searches.ts';
import { withoutVectors } from '../without-vectors.ts';
import { holdsVectors, mappingsOf, wordFields } from './fields.ts';
import { type Match, matchesIn } from './matches.ts';
import { markingQuery, wordsQuery } from './query.ts';

export interface FoundHit {
  id: string;
  source: JsonObject;
  matches: Match[];
  /** In a search by meaning, the part of the field's text that is nearest. */
  chunk?: { field: string; text: string; index: number };
}

export interface Found {
  total: number;
  hits: FoundHit[];
}

interface FindOptions {
  limit: number;
  signal?: AbortSignal;
  warn(line: string): void;
}

/** The documents that hold all the words of a text, best first. Without words, the first documents. */
export function findWords(engine: Engine, index: string, text: string, options: FindOptions): Promise<Found> {
  const words = [...new Set(text.match(/\S+/g))];
  return advised(find(engine, index, words, options), index);
}

/** Turns a refusal that the user can put right into advice. */
export function advised<Result>(search: Promise<Result>, index: string): Promise<Result> {
  return search.catch((error: unknown) => {
    const advice = adviceOn(error, index);
    throw advice ? new ConfigError(advice, { cause: error }) : error;
  });
}

async function find(
  engine: Engine,
  index: string,
  words: string[],
  { limit, signal, warn }: FindOptions,
): Promise<Found> {
  const mappings = await mappingsOf(engine, index, signal);
  const fields = words.length > 0 ? wordFields(mappings) : [];
  if (words.length > 0 && fields.length === 0) warn(`${index} has no text or keyword field to search.`);
  const query = words.length > 0 ? wordsQuery(words, fields) : { match_all: {} };
  // No document can hold a tag that is new for each search.
  const tag = `<${randomUUID()}>`;
  const highlight = {
    // The other highlighters use stored offsets, which a nested field keeps out of their reach.
    type: 'plain',
    number_of_fragments: 0,
    pre_tags: [tag],
    post_tags: [tag],
    highlight_query: markingQuery(words, fields),
    fields: Object.fromEntries(fields.map(({ path }) => [path, {}])),
  };
  const { search } = searches<SchemaOf<IndexDefinition>>(
    holdsVectors(mappings) ? withoutVectors(engine) : engine,
    index,
  );
  const send = (more: object) =>
    search({ query: untyped(query), size: limit, track_total_hits: true, ...more }, { signal });

  const { hits } = await send(fields.length > 0 ? { highlight } : {}).catch((error: unknown) => {
    if (!/max_analyzed_offset/.test(messageOf(error))) throw error;
    warn('Matches are not marked: a value is too long for that. Raise index.highlight.max_analyzed_offset.');
    return send({});
  });
  return {
    total: hits.total.value,
    hits: hits.hits.map(({ _id, _source = {}, highlight = {} }) => ({
      id: _id,
      source: _source,
      matches: matchesIn(highlight, tag, words, fields),
    })),
  };
}

function adviceOn(error: unknown, index: string): string | undefined {
  if (!(error instanceof EngineError)) return undefined;
  if (error.type === 'index_not_found_exception')
    return `${index} does not exist yet. Run \`tailrace apply\`.`;
  if (/max_result_window|out of range of int/.test(error.reason))
    return `${index} does not return so many hits at once. Lower --limit, or raise index.max_result_window.`;
  if (/maxClauseCount|too many (nested )?clauses/i.test(error.reason))
    return `The engine cannot look for so many words in all the fields of ${index}. Use fewer words.`;
  if (/allow_expensive_queries/.test(error.reason))
    return 'The engine forbids searching inside keywords and nested fields. Turn on search.allow_expensive_queries.';
  return undefined;
}
