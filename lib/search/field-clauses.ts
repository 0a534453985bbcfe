import type { DateValue, GeoPoint, GeoShape, Numeric, Range } from '../mapping/values.ts';
import type {
  Catalog,
  DateType,
  Entry,
  ExactType,
  GeoType,
  KeywordType,
  NumberType,
  TextType,
} from './catalog.ts';
import type { IfFit } from './mistake.ts';

export interface Boost {
  boost?: number;
  _name?: string;
}

interface Fuzziness {
  fuzziness?: number | string;
  max_expansions?: number;
  prefix_length?: number;
}

interface Analysis extends Boost {
  analyzer?: string;
  zero_terms_query?: 'none' | 'all';
}

export interface Matching extends Analysis, Fuzziness {
  operator?: 'and' | 'or';
  minimum_should_match?: number | string;
  lenient?: boolean;
}

type Scalar = Numeric | boolean | Date;

/** What a field's indexed values are compared with. */
type Term<E extends Entry> = E['type'] extends NumberType | `${'integer' | 'long' | 'float' | 'double'}_range`
  ? Numeric
  : E['type'] extends DateType | 'date_range'
    ? DateValue
    : E['type'] extends 'keyword' | 'boolean'
      ? E['value']
      : E['type'] extends 'custom'
        ? Scalar
        : string;

type Bound<E extends Entry> = E['type'] extends 'keyword' ? string : Term<E>;
type Valued<Value, Options = unknown> = Value | ({ value: Value } & Boost & Options);
type Pattern = Valued<string, { case_insensitive?: boolean; rewrite?: string }>;
type Phrase = string | ({ query: string; slop?: number; max_expansions?: number } & Analysis);
type Relation = 'intersects' | 'contains' | 'within';
type Box = Partial<Record<'top_left' | 'bottom_right' | 'top_right' | 'bottom_left', GeoPoint>>;
type Strings = TextType | KeywordType;

/** The clauses that are keyed by a field: the types that they apply to, and what they take. */
interface FieldClauses<E extends Entry> {
  term: [ExactType, Valued<Term<E>, { case_insensitive?: boolean }>];
  terms: [ExactType, readonly Term<E>[] | { index: string; id: string; path: string; routing?: string }];
  range: [ExactType, Range<Bound<E>> & Boost & { format?: string; time_zone?: string; relation?: Relation }];
  match: [TextType | ExactType, Scalar | ({ query: Scalar } & Matching)];
  match_phrase: [Strings, Phrase];
  match_phrase_prefix: [TextType, Phrase];
  match_bool_prefix: [Strings, string | ({ query: string } & Omit<Matching, 'lenient' | 'zero_terms_query'>)];
  prefix: [Strings, Pattern];
  wildcard: [Strings, Pattern];
  regexp: [Strings, Pattern];
  fuzzy: [Strings, Valued<string, Fuzziness & { transpositions?: boolean }>];
  geo_distance: [GeoType, GeoPoint];
  geo_bounding_box: [GeoType, Box | { wkt: string }];
  geo_polygon: ['geo_point', { points: readonly GeoPoint[] }];
  geo_shape: [GeoType, { shape: GeoShape; relation?: Relation | 'disjoint' }];
  decay: [NumberType | DateType | 'geo_point', Decay];
}

interface Decay {
  origin?: DateValue | GeoPoint;
  scale: number | string;
  offset?: number | string;
  decay?: number;
}

export type ByField<C extends Catalog, Scope extends string, Clause extends keyof FieldClauses<Entry>> = {
  [Path in keyof C]?: IfFit<
    C[Path],
    Scope,
    FieldClauses<Entry>[Clause][0],
    Clause,
    FieldClauses<C[Path]>[Clause][1]
  >;
};
