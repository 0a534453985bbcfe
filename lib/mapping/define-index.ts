import { ConfigError } from '../errors.ts';
import type { JsonObject } from '../json/object.ts';
import type { Fields, NoFields } from './field.ts';
import { mistakeIn } from './mistakes.ts';
import type { AliasOptions, Pipeline, Relations, Rollover, Ttl } from './options.ts';
import type { Dynamic, DynamicTemplates } from './parameters.ts';

/** Without type arguments, the type of any index. */
export interface IndexDefinition<
  F extends Fields = Fields,
  R extends Relations = Relations,
  D extends Dynamic = Dynamic,
> {
  readonly name: string;
  readonly fields: F;
  /** Parent to children. The join field is named `relation`. */
  readonly relations?: R;
  readonly settings: JsonObject;
  /** What happens to an undeclared field: refused (`'strict'`, the default), mapped (`true`) or only stored. */
  readonly dynamic: D;
  readonly dynamicTemplates: DynamicTemplates;
  /** Whether an undeclared field whose first text looks like a date is mapped as one. The engine's default is true. */
  readonly dateDetection?: boolean;
  /** The formats that count as dates there. */
  readonly dynamicDateFormats?: readonly string[];
  /** Likewise for numbers. The engine's default is false. */
  readonly numericDetection?: boolean;
  /** The name of an existing ingest pipeline, or the definition of one. */
  readonly pipeline?: Pipeline;
  /** Extra read aliases. */
  readonly aliases: Readonly<Record<string, AliasOptions>>;
  readonly ttl?: Ttl;
  readonly rollover?: Rollover;
}

export interface IndexOptions<F extends Fields, R extends Relations, D extends Dynamic>
  extends Partial<Omit<IndexDefinition<F, R, D>, 'name'>> {
  readonly fields: F;
}

/** `NoInfer` would do, but it keeps the types that are derived from it unresolved in the compiler's messages. */
type Given<T> = [T][T extends unknown ? 0 : never];

/** Declares an index. Its mapping, its document type and its query types all follow from this. */
export function defineIndex<
  F extends Fields,
  const R extends Relations = NoFields,
  D extends Dynamic = 'strict',
>(name: string, options: IndexOptions<F, R, D>): IndexDefinition<F, Given<R>, Given<D>> {
  const mistake = mistakeIn(name, options);
  if (mistake) throw new ConfigError(`Index ${JSON.stringify(name)}: ${mistake}`);
  const { settings = {}, dynamic = 'strict', dynamicTemplates = [], aliases = {} } = options;
  const index: IndexDefinition = { ...options, name, settings, dynamic, dynamicTemplates, aliases };
  return Object.freeze(index) as IndexDefinition<F, Given<R>, Given<D>>;
}
