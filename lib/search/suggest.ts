import type { JsonObject } from '../json/object.ts';
import type { At } from './aggregations.ts';
import type { KeywordType, Schema, TextType } from './catalog.ts';
import type { Hit } from './hits.ts';
import type { Lenient, LooseField } from './mistake.ts';

// `suggest` has always taken any JSON. So options that are not listed pass, and so does any word as a `string`.

type Word<Known extends string> = Known | (string & {});

interface TermOptions {
  size?: number;
  analyzer?: string;
  suggest_mode?: Word<'missing' | 'popular' | 'always'>;
  sort?: Word<'score' | 'frequency'>;
  max_edits?: number;
  prefix_length?: number;
  min_word_length?: number;
  min_doc_freq?: number;
  max_term_freq?: number;
}

interface PhraseOptions {
  size?: number;
  analyzer?: string;
  gram_size?: number;
  confidence?: number;
  max_errors?: number;
  direct_generator?: readonly object[];
  highlight?: { pre_tag: string; post_tag: string };
  collate?: object;
}

interface CompletionOptions {
  size?: number;
  skip_duplicates?: boolean;
  fuzzy?: boolean | object;
  contexts?: object;
}

type Asked<S extends Schema, Given, Kind extends string, Type, Options> = Lenient<
  Options,
  At<Given, Kind>
> & {
  field: LooseField<S, At<At<Given, Kind>, 'field'>, Type, `the ${Kind} suggester`>;
} & Open<At<Given, Kind>>;

/** Whatever else the caller wrote. */
type Open<Given> = { [Name in keyof Given]?: unknown };

type Suggester<S extends Schema, Given> = Open<Given> &
  Lenient<{ text?: string; prefix?: string; regex?: string }, Given> & {
    term?: Asked<S, Given, 'term', TextType | KeywordType, TermOptions>;
    phrase?: Asked<S, Given, 'phrase', TextType | KeywordType, PhraseOptions>;
    completion?: Asked<S, Given, 'completion', 'completion', CompletionOptions>;
  };

/** Checked against what the caller wrote. `text` is the text of each suggester that has none. */
export type Suggesters<S extends Schema, Given> = {
  [Name in keyof Given]: Given[Name] extends Asking<keyof OptionByKind<never>>
    ? Suggester<S, Given[Name]>
    : unknown;
};

type Asking<Kind extends string> = Kind extends unknown ? Record<Kind, { field: string }> : never;

interface OptionByKind<Source> {
  term: { score: number; freq: number };
  phrase: { score: number; highlighted?: string; collate_match?: boolean };
  completion: Pick<Hit<Source>, '_index' | '_id' | '_source' | '_routing'> & {
    _score: number;
    contexts?: Record<string, string[]>;
  };
}

/** A word of the text for `term`; the whole text for the others. */
interface Suggested<Option> {
  text: string;
  offset: number;
  length: number;
  options: ({ text: string } & Option & JsonObject)[];
}

export type AnySuggestions = Record<string, Suggested<unknown>[]>;

/** The member of the answer that holds the suggestions, if the compiler knows what was asked for. */
export type Suggestions<Given, Source> = Record<
  [Given] extends [object] ? (string extends keyof Given ? never : 'suggest') : never,
  ByName<Given, OptionByKind<Source>>
>;

type ByName<Given, Options> = {
  -readonly [Name in keyof Given as Exclude<Name, 'text'>]: Suggested<
    OptionOf<NonNullable<Given[Name]>, Options>
  >[];
};

type OptionOf<Given, Options> = [keyof Given & keyof Options] extends [never]
  ? unknown
  : Options[keyof Given & keyof Options];
