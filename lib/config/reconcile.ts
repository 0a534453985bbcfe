import { ConfigError, messageOf } from '../errors.ts';
import { isObject } from '../json/object.ts';
import { type Duration, milliseconds } from '../mapping/units.ts';
import type { Transformer } from './transformer.ts';

export interface ReconcileOptions {
  /** The most rows that are read a second. Defaults to 500. */
  rate?: number;
  /** How often each index is compared with the database, or false for never. Defaults to `'24h'`. */
  patrol?: Duration | false;
  /** The types whose rows cannot be read, and which reconcile leaves alone. */
  except?: readonly string[];
}

/** The same, with the defaults filled in. */
export interface Reconcile {
  rate: number;
  patrolMs?: number;
  except: readonly string[];
}

export const DEFAULT_RATE = 500;

export function reconcileOf(
  options: ReconcileOptions | boolean | undefined,
  transformers: readonly Transformer[],
): Reconcile | undefined {
  if (options === undefined || options === false) return undefined;
  try {
    if (options !== true && !isObject(options as unknown))
      throw new Error('set it to true, or to its options.');
    const { rate = DEFAULT_RATE, patrol = '24h', except = [], ...rest } = options === true ? {} : options;
    const [unknown] = Object.keys(rest);
    if (unknown) throw new Error(`there is no option "${unknown}". The options are rate, patrol, except.`);
    if (!(typeof rate === 'number' && rate >= 1))
      throw new Error('set `rate` to a number of rows a second, 1 or more.');
    const types = transformers.map(({ type }) => type);
    if (!Array.isArray(except) || !except.every((type) => types.includes(type)))
      throw new Error(`\`except\` must list types of the transformers: ${[...new Set(types)].join(', ')}.`);
    return { rate, patrolMs: patrol === false ? undefined : milliseconds(patrol), except };
  } catch (error) {
    throw new ConfigError(`defineSync, \`reconcile\`: ${messageOf(error)}`);
  }
}
