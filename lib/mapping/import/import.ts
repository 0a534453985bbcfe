import { ConfigError } from '../../errors.ts';
import { isObject, type JsonObject } from '../../json/object.ts';
import { defineIndex, type IndexDefinition } from '../define-index.ts';
import { relationsOf } from '../diff-relations.ts';
import { describeLayout, EMBEDDINGS_FIELD, layoutsIn } from '../embeddings.ts';
import { membersOf } from '../engine-json.ts';
import { type AliasOptions, JOIN_FIELD } from '../options.ts';
import { DYNAMIC } from './accepted.ts';
import { importFields } from './fields.ts';
import { mergeTypes } from './legacy-types.ts';
import type { Notes } from './notes.ts';
import { importRoot } from './root.ts';
import { importSettings } from './settings.ts';
import { importTemplates } from './templates.ts';
import type { Described } from './unwrap.ts';

export interface Imported {
  index: IndexDefinition;
  changed: string[];
  dropped: string[];
}

/** The definition that comes closest to an existing index, of any age. */
export function importIndex(name: string, described: Described): Imported {
  const notes: Notes = { changed: new Set(), dropped: new Set() };
  const { root, relations, ttl, all } = mergeTypes(described.types, notes);
  const { properties: _properties, dynamic: given = true, dynamic_templates, include_in_all, ...rest } = root;
  const dynamic = DYNAMIC.safeParse(given).data;
  if (dynamic === undefined) notes.changed.add(`dynamic "${given}" became true`);

  const properties = membersOf(root, 'properties');
  for (const [field, join] of properties) {
    if (join?.type !== 'join') continue;
    if (!isObject(join.relations))
      throw new ConfigError(`The join field "${field}" needs "relations". Add it to the mapping.`);
    properties.delete(field);
    for (const [parent, children] of Object.entries(relationsOf(join))) relations.set(parent, children);
    if (field !== JOIN_FIELD) notes.changed.add(`${field}: the join field is now named "${JOIN_FIELD}"`);
  }
  for (const layout of layoutsIn(root)) {
    properties.delete(EMBEDDINGS_FIELD);
    notes.dropped.add(
      `${layout.field}: its vectors (${describeLayout(layout)}). Declare it with field.embedding again`,
    );
  }
  const clashing = relations.size > 0 && properties.get(JOIN_FIELD);
  if (clashing) {
    properties.set(`${JOIN_FIELD}_`, clashing).delete(JOIN_FIELD);
    notes.changed.add(`${JOIN_FIELD}: renamed to "${JOIN_FIELD}_", since the join field has that name`);
  }

  const detection = importRoot(rest, relations.size > 0, notes);
  const { default_pipeline: pipeline, ...settings } = importSettings(described.settings, notes);
  const index = defineIndex(name, {
    fields: importFields(Object.fromEntries(properties), {
      parent: '',
      notes,
      all: all ? { name: all, included: include_in_all !== false } : undefined,
    }),
    relations: relations.size > 0 ? relationsOf({ relations: Object.fromEntries(relations) }) : undefined,
    dynamic: dynamic ?? true,
    dynamicTemplates: importTemplates(dynamic_templates, notes),
    ...detection,
    settings,
    pipeline: described.pipeline ?? (pipeline && pipeline !== '_none' ? String(pipeline) : undefined),
    aliases: importAliases(name, described.aliases),
    ttl,
  });
  return { index, changed: [...notes.changed], dropped: [...notes.dropped] };
}

function importAliases(index: string, aliases: JsonObject): Record<string, AliasOptions> {
  const extra = Object.entries(aliases).filter(([name]) => name !== index && !name.startsWith('tailrace-'));
  return Object.fromEntries(
    extra.map(([name, options]) => {
      const {
        filter,
        routing,
        index_routing = routing,
        search_routing = routing,
      } = (options ?? {}) as AliasOptions;
      const routed =
        index_routing === search_routing ? { routing: index_routing } : { index_routing, search_routing };
      return [name, { filter, ...routed }];
    }),
  );
}
