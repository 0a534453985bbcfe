import type { JsonObject } from '../json/object.ts';
import type { Embedding } from './embeddings.ts';

/** A field as it is at run time. */
export interface AnyField {
  readonly type: string;
  readonly parameters: JsonObject;
  /** The properties of an object or a nested field; the multi-fields of any other. */
  readonly children: Fields;
  readonly embedding?: Embedding;
}

export type Fields = Readonly<Record<string, AnyField>>;
export type NoFields = Record<never, never>;

/** What the compiler knows of a field beside its value. */
export interface Traits {
  type: string;
  children: object;
  /** False with `doc_values: false`, and for text without `fielddata`. */
  sortable: boolean;
  /** Where an alias points. */
  target?: string;
  /** A text that has vectors. */
  embedded?: true;
}

export interface Field<T extends Traits = Traits, Input = unknown, Output = Input> extends AnyField {
  /** For the compiler only: absent at run time. */
  readonly '~types': { traits: T; input: Input; output: Output };
  /** The value may be absent or null. */
  optional(): Field<T, Input | null | undefined, Output | null | undefined>;
  array(): Field<T, readonly Input[], Output[]>;
  /** Allows only some of the type's values, in and out: `narrow<'paid' | 'sent'>()`, `narrow<number>()`. */
  narrow<Value extends Input & Output>(): Field<T, Value, Value>;
}

/** The engine knows nothing of optional values and arrays, so the modifiers change only the type. */
export function createField(
  type: string,
  parameters: object = {},
  children: Fields = {},
  embedding?: Embedding,
): AnyField {
  const same = (): AnyField => created;
  const created = {
    type,
    parameters: { ...parameters },
    children,
    ...(embedding && { embedding }),
    optional: same,
    array: same,
    narrow: same,
  };
  return Object.freeze(created);
}

export function hasProperties(field: { type?: unknown }): boolean {
  return field.type === 'object' || field.type === 'nested';
}

/** Every field at any depth, multi-fields included, by its dotted path. */
export function fieldsByPath(fields: Fields, parent = ''): [string, AnyField][] {
  return Object.entries(fields).flatMap(([name, field]) => [
    [parent + name, field],
    ...fieldsByPath(field.children, `${parent}${name}.`),
  ]);
}
