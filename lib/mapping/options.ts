import type { JsonObject } from '../json/object.ts';
import type { Duration, Size } from './units.ts';

export const JOIN_FIELD = 'relation';

/** The options that say how `dynamic: true` guesses a new field's type, with the engine's names and defaults. */
export const DETECTION = [
  { option: 'dateDetection', name: 'date_detection', byDefault: true },
  { option: 'numericDetection', name: 'numeric_detection', byDefault: false },
  {
    option: 'dynamicDateFormats',
    name: 'dynamic_date_formats',
    byDefault: ['strict_date_optional_time', 'yyyy/MM/dd HH:mm:ss||yyyy/MM/dd||epoch_millis'],
  },
] as const;

export type Relations = Readonly<Record<string, readonly string[]>>;

export type Pipeline = string | { description?: string; processors: readonly JsonObject[] };

export type { AliasOptions } from '../store/control.ts';

export interface Ttl {
  /** The dotted path of a date field. */
  field: string;
  /** How long after that date a document expires. Without it, the date is the moment of expiry. */
  after?: Duration;
}

export interface Rollover {
  maxAge?: Duration;
  maxDocs?: number;
  maxSize?: Size;
  /** Counted from when a generation was rolled over. */
  deleteAfter?: Duration;
  /** Merges a generation into one segment once it is rolled over. */
  forceMerge?: boolean;
}
