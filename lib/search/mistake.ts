import type { Entry, Schema, TextType } from './catalog.ts';

/** No value has this type, so the compiler refuses whatever stands in its place, and prints the message. */
export interface Mistake<Message extends string> {
  readonly '~mistake': Message;
}

/** `Then` if the field is within reach and of one of the types, else the reason why not. */
export type IfFit<
  E extends Entry,
  Scope extends string,
  Type,
  Use extends string,
  Then,
> = Scope extends E['scope']
  ? E['type'] extends Type | 'custom'
    ? Then
    : WrongType<E, Use>
  : OutOfScope<E, Scope>;

/** The same for sorting and aggregating, which read doc values. */
export type IfSortable<E extends Entry, Use extends string, Then> = true extends E['sortable']
  ? Then
  : E['type'] extends TextType
    ? WrongType<E, Use>
    : Mistake<`${Use} needs doc values, and '${E['path']}' has none`>;

/**
 * For a part of a request that also takes any JSON: refuses only a path that the engine would. One that is
 * not known to the compiler, or that may be mapped dynamically, passes.
 */
export type LooseField<S extends Schema, Path, Type, Use extends string> = Verdict<S, Path, Type, Use>[0];

/** Each branch is a tuple, because then the path also passes in code that is generic in the index. */
type Verdict<S extends Schema, Path, Type, Use extends string> = string extends Path
  ? [Path]
  : [Path] extends [keyof S['catalog']]
    ? [Extract<S['catalog'][Path]['type'], Type | 'custom'>] extends [never]
      ? [
          Mistake<`${Use} does not apply to '${Path & string}', which is of type ${S['catalog'][Path]['type']}`>,
        ]
      : [Path]
    : string extends keyof S['document']
      ? [Path]
      : [Path] extends [keyof S['catalog'] | `${keyof S['catalog'] & string}.${string}`]
        ? [Path]
        : [Mistake<`'${Path & string}' is not a field of this index`>];

/** The rules for those members that the compiler knows something of. Others pass. */
export type Lenient<Rules, Given> = {
  [Name in keyof Rules]: Name extends keyof Given
    ? unknown extends Given[Name]
      ? unknown
      : Rules[Name]
    : Rules[Name];
};

type WrongType<E extends Entry, Use extends string> = E['type'] extends TextType
  ? [E['keyword']] extends [never]
    ? Mistake<`'${E['path']}' is analysed text. For ${Use}, give it a keyword sub-field: { fields: { raw: field.keyword() } }`>
    : Mistake<`'${E['path']}' is analysed text. For ${Use}, use its keyword sub-field '${E['keyword']}'`>
  : Mistake<`${Use} does not apply to '${E['path']}', which is of type ${E['type']}`>;

type OutOfScope<E extends Entry, Scope extends string> = E['scope'] extends ''
  ? Mistake<`'${E['path']}' is not inside the nested field '${Scope}'. Move it out of nested`>
  : Mistake<`'${E['path']}' is nested. Reach it through nested with path '${E['scope']}'`>;

/**
 * Passes a query, an aggregation, a sort or a field name that the types do not know. It is sent as it is,
 * and an aggregation's result is `unknown`.
 */
export function untyped(clause: unknown): never {
  return clause as never;
}
