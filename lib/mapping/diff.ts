import type { JsonObject } from '../json/object.ts';
import { canonical } from './canonical.ts';
import { diffEmbeddings, withoutEmbeddings } from './diff-embeddings.ts';
import { diffMembers, dynamicDifference } from './diff-fields.ts';
import { NEEDS_NEW_SETTINGS, NOT_RETROACTIVE } from './diff-parameters.ts';
import { diffSettings } from './diff-settings.ts';
import { anyInPlace, type Comparison, type Difference } from './difference.ts';
import { DETECTION } from './options.ts';
import type { Rendered } from './render.ts';
import { type Surroundings, surroundingsOf } from './surroundings.ts';

export type { Difference };

export interface PreviousApply {
  /** The keys that were declared then. One that no longer is gets reset. */
  settings: readonly string[];
}

/** How an index differs from its declaration. `actual.settings` are flat, as `flat_settings=true` gives them. */
export function diffIndex(declared: Rendered, actual: Rendered, previous?: PreviousApply): Difference[] {
  return [
    ...diffMappings(declared, actual).differences,
    ...diffSettings(declared.settings, actual.settings, previous?.settings ?? []).differences,
  ];
}

/** Bodies for `PUT _settings` and `PUT _mapping`. Send them in that order: a setting may raise a limit. */
export function inPlaceUpdate(
  declared: Rendered,
  actual: Rendered,
  previous?: PreviousApply,
): Partial<Rendered> {
  const mappings = diffMappings(declared, actual).update;
  const settings = diffSettings(declared.settings, actual.settings, previous?.settings ?? []).update;
  return { ...(mappings && { mappings }), ...(settings && { settings }) };
}

function diffMappings(declared: Rendered, actual: Rendered): Comparison {
  const surroundings = surroundingsOf(declared, actual);
  const dynamic = String(declared.mappings.dynamic ?? true);
  const before = String(actual.mappings.dynamic ?? true);
  const parts: Comparison[] = [
    diffMembers(withoutEmbeddings(declared.mappings), withoutEmbeddings(actual.mappings), 'properties', {
      ...surroundings,
      path: 'fields',
      dynamic,
    }),
    { differences: diffEmbeddings(declared.mappings, actual.mappings) },
    dynamic === before
      ? { differences: [] }
      : { differences: [dynamicDifference('dynamic', before, dynamic)], update: { dynamic } },
    diffTemplates(declared.mappings, actual.mappings, surroundings),
    ...diffDetection(declared.mappings, actual.mappings),
  ];
  const updates = parts.filter((part) => anyInPlace(part.differences)).map((part) => part.update);
  return {
    differences: parts.flatMap((part) => part.differences),
    ...(updates.length > 0 && { update: Object.assign({}, ...updates) }),
  };
}

/** Only what is declared: an index may have these from a template, which no release has undone. */
function diffDetection(declared: JsonObject, actual: JsonObject): Comparison[] {
  return DETECTION.flatMap(({ option, name, byDefault }): Comparison | [] => {
    const [from, to] = [actual[name] ?? byDefault, declared[name]];
    if (to === undefined || canonical(from) === canonical(to)) return [];
    const why = 'it applies to the fields that are mapped from now on';
    return { differences: [{ path: option, from, to, action: 'in place', why }], update: { [name]: to } };
  });
}

function diffTemplates(declared: JsonObject, actual: JsonObject, { lacks }: Surroundings): Comparison {
  const from = actual.dynamic_templates ?? [];
  const to = declared.dynamic_templates ?? [];
  if (canonical(normalTemplates(from)) === canonical(normalTemplates(to))) return { differences: [] };
  const verdict = lacks(to)
    ? ({ action: 'new index', why: NEEDS_NEW_SETTINGS } as const)
    : ({ action: 'in place', why: `templates can be replaced, but ${NOT_RETROACTIVE}` } as const);
  return {
    differences: [{ path: 'dynamicTemplates', from, to, ...verdict }],
    update: { dynamic_templates: to },
  };
}

function normalTemplates(templates: unknown): unknown {
  return (templates as Record<string, JsonObject | undefined>[]).map((template) =>
    Object.entries(template).flatMap(([name, rule]) =>
      rule ? [name, { match_pattern: 'simple', ...rule }] : [],
    ),
  );
}
