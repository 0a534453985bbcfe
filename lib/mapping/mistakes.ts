import * as z from 'zod';
import { isObject } from '../json/object.ts';
import { firstMistake, only, quantity } from './checks.ts';
import { EMBEDDINGS_FIELD } from './embeddings.ts';
import { type Fields, fieldsByPath } from './field.ts';
import { JOIN_FIELD, type Relations } from './options.ts';
import { bytes, milliseconds } from './units.ts';

/** Leaves room, within the engine's 255 bytes, for a prefix and for the names of Tailrace's own indices. */
const NAME = /^[a-z0-9][a-z0-9._-]{0,149}$/;
const ENGINE_FIELD = /^_(id|index|routing|source|version|seq_no|ignored|field_names)$/;

const json = z.record(z.string(), z.unknown());
const text = z.string().min(1);

const OPTIONS = only({
  fields: z.record(z.string(), z.unknown(), 'Give an object such as { name: field.text() }.'),
  relations: z.record(text, z.array(text, 'List the children, such as ["order"].').min(1)).optional(),
  settings: json.optional(),
  dynamic: z.literal([true, false, 'strict'], 'Use true, false or "strict".').optional(),
  dynamicTemplates: z.array(z.record(text, json)).optional(),
  dateDetection: z.boolean().optional(),
  dynamicDateFormats: z.array(text).optional(),
  numericDetection: z.boolean().optional(),
  pipeline: z
    .union(
      [text, only({ description: z.string().optional(), processors: z.array(json) })],
      'Give the name of a pipeline, or { processors: [...] }.',
    )
    .optional(),
  aliases: z
    .record(
      z.string(),
      only({
        filter: json.optional(),
        routing: text.optional(),
        index_routing: text.optional(),
        search_routing: text.optional(),
      }),
    )
    .optional(),
  ttl: only({ field: text, after: quantity(milliseconds) }).optional(),
  rollover: only({
    maxAge: quantity(milliseconds),
    maxDocs: z.int().positive().optional(),
    maxSize: quantity(bytes),
    deleteAfter: quantity(milliseconds),
    forceMerge: z.boolean().optional(),
  }).optional(),
});

/** The first thing that is wrong with an index's definition, and its fix. */
export function mistakeIn(name: string, options: unknown): string | undefined {
  const { data } = OPTIONS.safeParse(options);
  if (!data) return firstMistake(OPTIONS, options);
  const { relations, rollover, ttl, aliases = {} } = data;
  const fields = data.fields as Fields;
  if (Object.hasOwn(aliases, name)) return 'its own name is always an alias. Remove it from aliases.';
  if (relations && Object.hasOwn(fields, JOIN_FIELD)) {
    return `with relations, "${JOIN_FIELD}" is the join field, which Tailrace fills. Rename your field.`;
  }
  if (relations && rollover) {
    return 'rollover would part children from their parents. Remove rollover or relations.';
  }
  if (rollover && !rollover.maxAge && !rollover.maxDocs && !rollover.maxSize) {
    return 'rollover has no condition. Give maxAge, maxDocs or maxSize.';
  }
  return (
    [name, ...Object.keys(aliases)].map(inName).find(Boolean) ??
    inFields(fields, '') ??
    (relations && inRelations(relations)) ??
    (ttl && inTtl(ttl.field, fields)) ??
    inAliasFields(fields) ??
    inEmbeddings(fields)
  );
}

function inName(name: string): string | undefined {
  if (typeof name !== 'string' || !NAME.test(name)) {
    return `the name ${JSON.stringify(name)} is not allowed. Use at most 150 lowercase letters, digits, ".", "_" and "-", starting with a letter or a digit.`;
  }
  if (name.startsWith('tailrace-')) return `"${name}" starts like Tailrace's own indices. Drop "tailrace-".`;
  if (/-\d{6}$/.test(name)) return `"${name}" ends like a generation. Drop the number: Tailrace adds one.`;
  return undefined;
}

/** Whether a field may have this name at any depth. */
export function isFieldName(name: string): boolean {
  return name.trim() !== '' && !name.includes('.') && !ENGINE_FIELD.test(name) && name !== '__proto__';
}

function inFields(fields: Fields, parent: string): string | undefined {
  for (const [name, field] of Object.entries(fields)) {
    const path = JSON.stringify(parent + name);
    if (!isObject(field) || typeof field.type !== 'string' || !isObject(field.children)) {
      return `${path} is not a field. Call a builder, such as field.keyword().`;
    }
    if (name.trim() === '') return `the field ${path} has no name. Give it one.`;
    if (name.includes('.')) return `the engine reads the dot in ${path} as an object. Use field.object().`;
    if (!parent && ENGINE_FIELD.test(name)) {
      return `${path} is one of the engine's own fields. Rename it.`;
    }
    const mistake = inFields(field.children, `${parent}${name}.`);
    if (mistake) return mistake;
  }
  return undefined;
}

function inRelations(relations: Relations): string | undefined {
  const parents = new Map<string, string>();
  for (const [parent, children] of Object.entries(relations)) {
    for (const child of children) {
      const other = parents.get(child);
      if (other) return `"${child}" is a child of both "${other}" and "${parent}". List it once.`;
      for (let above: string | undefined = parent; above; above = parents.get(above)) {
        if (above === child) return `"${child}" is its own ancestor. Remove it from under "${parent}".`;
      }
      parents.set(child, parent);
    }
  }
  return parents.size === 0 ? 'relations is empty. Name a parent and its children, or remove it.' : undefined;
}

function inTtl(path: string, fields: Fields): string | undefined {
  let field: Fields[string] | undefined = { type: 'object', parameters: {}, children: fields };
  for (const name of path.split('.')) field = field?.type === 'object' ? field.children[name] : undefined;
  if (field?.type !== 'date' && field?.type !== 'date_nanos') {
    return `ttl.field "${path}" is not a date field. Name a field.date() that is outside any nested field.`;
  }
  return field.parameters.index === false
    ? `expiry cannot search ttl.field "${path}". Remove its index: false.`
    : undefined;
}

function inAliasFields(fields: Fields): string | undefined {
  const all = new Map(fieldsByPath(fields));
  for (const [path, { type, parameters }] of all) {
    if (type === 'alias' && !all.has(String(parameters.path))) {
      return `the alias "${path}" points to "${parameters.path}", which is not declared. Give a field's full path.`;
    }
  }
  return undefined;
}

function inEmbeddings(fields: Fields): string | undefined {
  const paths = fieldsByPath(fields).flatMap(([path, { embedding }]) => (embedding ? path : []));
  const inner = paths.find((path) => path.includes('.'));
  if (inner) {
    return `the embedding "${inner}" is inside another field. Declare it at the top level, with .array() if it has several texts.`;
  }
  return paths.length > 0 && Object.hasOwn(fields, EMBEDDINGS_FIELD)
    ? `with an embedding, "${EMBEDDINGS_FIELD}" is where Tailrace keeps the vectors. Rename your field.`
    : undefined;
}
