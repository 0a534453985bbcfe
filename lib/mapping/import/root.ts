import { isObject, type JsonObject } from '../../json/object.ts';
import { canonical } from '../canonical.ts';
import type { IndexDefinition } from '../define-index.ts';
import { DETECTION } from '../options.ts';
import { keepsWholeSource } from '../source.ts';
import { isOn, moderniseFormat } from './legacy-field.ts';
import type { Notes } from './notes.ts';

type Detection = Pick<IndexDefinition, (typeof DETECTION)[number]['option']>;

/** What a mapping says beside its fields, its `dynamic` and its templates. */
export function importRoot(root: JsonObject, hasRelations: boolean, notes: Notes): Detection {
  const detection: JsonObject = {};
  for (const [key, value] of Object.entries(root)) {
    const known = DETECTION.find(({ name }) => name === key);
    if (known) {
      const given = Array.isArray(known.byDefault) ? formatsIn(value) : isOn(value);
      if (canonical(given) !== canonical(known.byDefault)) detection[known.option] = given;
    } else if (!changesNothing(key, value, hasRelations)) notes.dropped.add(lossOf(key, value));
  }
  return detection;
}

function formatsIn(value: unknown): string[] {
  const formats = value === 'none' ? [] : [value].flat();
  return formats.map((format) => String(format).split('||').map(moderniseFormat).join('||'));
}

/** Whether it only spells out what every index does. */
function changesNothing(key: string, value: unknown, hasRelations: boolean): boolean {
  if (!isObject(value))
    return key === 'type' ? value === 'object' : /^(enabled|subobjects)$/.test(key) && isOn(value);
  const { enabled, required, ...others } = value;
  const isPlain = Object.keys(others).length === 0;
  switch (key) {
    case '_source':
      return keepsWholeSource(value) && isOn(enabled ?? true) && (value.mode ?? 'stored') === 'stored';
    case '_field_names':
      return isPlain && isOn(enabled ?? true);
    case '_routing':
      // Tailrace routes every child.
      return isPlain && (hasRelations || !isOn(required));
    default:
      return isPlain && !isOn(enabled);
  }
}

function lossOf(key: string, value: unknown): string {
  if (key === '_source') return '_source: documents are stored whole, since a rebuild copies them';
  if (key !== '_meta') return `${key}, which a definition cannot express`;
  return isObject(value) && value.tailrace
    ? 'ttl and rollover, if it had them: they are not in the mapping'
    : '_meta';
}
