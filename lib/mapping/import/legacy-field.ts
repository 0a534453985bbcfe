import { isObject, type JsonObject } from '../../json/object.ts';
import type { Notes } from './notes.ts';

const RENAMED = { index_analyzer: 'analyzer', position_offset_gap: 'position_increment_gap' };

export function isOn(value: unknown): boolean {
  return value !== undefined && !/^(false|no|off|0)$/.test(String(value));
}

/** One field's mapping from Elasticsearch 0.90 to 6, in today's terms. Its children are left as they are. */
export function moderniseField(name: string, given: JsonObject, path: string, notes: Notes): JsonObject {
  const changed = (what: string): unknown => notes.changed.add(`${path}: ${what}`);
  const field = { ...given };
  if (field.type === 'multi_field') {
    const { [name]: main = { type: 'string', index: 'no' }, ...fields } = (field.fields ?? {}) as JsonObject;
    changed('multi_field became a field with multi-fields');
    return moderniseField(name, { ...(main as JsonObject), fields }, path, notes);
  }
  if (field.type === 'string') {
    const analysed = field.index !== 'not_analyzed' && isOn(field.index ?? true);
    field.type = analysed ? 'text' : 'keyword';
    if (!isOn(field.index ?? true)) field.doc_values ??= false;
    changed(`string (${field.index ?? 'analyzed'}) became ${field.type}`);
  } else if (field.index === 'no') changed('index "no" became false');
  if (field.index === 'analyzed' || field.index === 'not_analyzed') delete field.index;
  for (const name of ['index', 'store']) if (name in field) field[name] = isOn(field[name]);

  for (const [old, now] of Object.entries(RENAMED)) {
    if (!(old in field)) continue;
    field[now] = field[old];
    delete field[old];
    changed(`${old} became ${now}`);
  }
  if (field.search_analyzer && field.type !== 'completion') field.analyzer ??= 'default';
  if ('omit_norms' in field) field.norms = !isOn(field.omit_norms);
  if (isObject(field.norms)) field.norms = field.norms.enabled;
  delete field.omit_norms;
  if (typeof field.format === 'string') {
    const format = field.format.split('||').map(moderniseFormat).join('||');
    if (format !== field.format) changed(`the format ${field.format} became ${format}`);
    field.format = format;
  }
  return field;
}

/** Named formats were camelCase. In a pattern without weeks, Joda's year `Y` would now be a week's year. */
export function moderniseFormat(format: string): string {
  if (/^(basic|date|epoch|hour|ordinal|strict|tTime|time|week|year)[a-zA-Z]*$/.test(format)) {
    return format.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
  if (format.includes('w')) return format;
  return format.replace(/'[^']*'|Y+|\bZZ$|(?<=[sS])ZZ$/g, (part) =>
    part[0] === 'Y' ? part.toLowerCase() : part === 'ZZ' ? 'XXX' : part,
  );
}
