import type { JsonObject } from '../json/object.ts';
import { canonical } from './canonical.ts';
import { effectiveValue, parameterNames } from './defaults.ts';
import type { Comparison, Difference } from './difference.ts';
import { LUCENE_METHOD } from './render.ts';
import type { Surroundings } from './surroundings.ts';

export const NOT_RETROACTIVE = 'existing documents follow only after a rebuild';
export const NEEDS_NEW_SETTINGS = 'it depends on settings that only a new index can have';

/** Updatable, and of effect on the documents that are already there, or only on what is accepted. */
const IMMEDIATE = new Set([
  'coerce',
  'depth_limit',
  'eager_global_ordinals',
  'fielddata',
  'fielddata_frequency_filter',
  'ignore_malformed',
  'ignore_z_value',
  'meta',
  'path',
  'search_analyzer',
  'search_quote_analyzer',
  'split_queries_on_whitespace',
]);
const FOR_LATER_DOCUMENTS = new Set(['copy_to', 'ignore_above', 'max_input_length', 'orientation']);

/** The update always holds the whole field: the engine takes a parameter that is left out as a change. */
export function diffParameters(
  path: string,
  declared: JsonObject,
  actual: JsonObject,
  { settings, lacks }: Surroundings,
): Required<Comparison> {
  const { properties: _properties, fields: _fields, ...update } = actual;
  const differences: Difference[] = [];
  for (const name of parameterNames(declared, actual)) {
    const from = effectiveValue(actual, name, settings);
    const to = effectiveValue(declared, name, settings);
    if (canonical(from) === canonical(to)) continue;
    // A vector without a similarity is served as well by the method that the engine chose for it.
    if (name === 'method' && !from && canonical(declared.method) === canonical(LUCENE_METHOD)) continue;
    const verdict = lacks({ [name]: to })
      ? ({ action: 'new index', why: NEEDS_NEW_SETTINGS } as const)
      : verdictOn(name, to);
    differences.push({ path: `${path}.${name}`, from, to, ...verdict });
    // Older mappers, such as the geo ones, keep a parameter that is left out, so a default is spelled out.
    const spelled = typeof to === 'boolean' || name === 'orientation' ? to : undefined;
    if (verdict.action === 'in place') update[name] = declared[name] ?? spelled;
  }
  return { differences, update };
}

function verdictOn(name: string, to: unknown): Pick<Difference, 'action' | 'why'> {
  if (IMMEDIATE.has(name) || (name === 'norms' && to === false)) {
    return { action: 'in place', why: `${name} can be updated` };
  }
  if (FOR_LATER_DOCUMENTS.has(name)) {
    return { action: 'in place', why: `${name} can be updated, but ${NOT_RETROACTIVE}` };
  }
  return { action: 'new index', why: `${name} decides how values are indexed` };
}
