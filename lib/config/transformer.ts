import type { ZodType } from 'zod';
import type { JsonObject } from '../json/object.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import type { DocumentInput, RelationOf } from '../mapping/document.ts';
import type { KeyReaders } from './key-readers.ts';
import type { KeySource, Link, RowSource } from './row-source.ts';
import type { Selection } from './selection.ts';

export type KeyValue = string | number | bigint;

/** Any name will do. Those that are written out become `Column`, for `owns`. */
type Name<Column> = Column | (string & Record<never, never>);
type KeyOption<Column extends string> = Name<Column> | readonly Name<Column>[] | KeyReaders<Column>;

/** How changes to one row are ranked. */
export type Order = 'log' | 'transport' | 'reload' | { column: string };

/** A member of `follows` that names the columns that matter, so that an update of others leads nowhere. */
export interface FollowedColumns {
  /** The column that holds the key, or a query for the keys. */
  by: string | KeySource;
  /** All that `from` reads of the table, in its joins, filters and sorts too. */
  columns: readonly string[];
}

export interface TransformerOptions<
  Index extends IndexDefinition,
  Row,
  Document,
  Column extends string = string,
> {
  index: Index;
  /** The column or columns that identify a row, or each with a reader: `{ id: column.uuid() }`. A delete needs nothing else. */
  key: KeyOption<Column>;
  /** False means that the row is another transformer's. It is given the key's columns as text, and in a family `$table` and `$schema`. */
  owns?(key: Readonly<Record<NoInfer<Column> | '$schema' | '$table', string>>): boolean;
  /** The columns that the functions below read. */
  row: ZodType<Row>;
  /** Pure. Its result replaces the whole document. */
  document(row: Row): Document & NoExtraFields<Document, DocumentInput<Index>>;
  /** False means that the row must not be in the index: a delete, not a skip. */
  where?(row: Row): boolean;
  relation?: RelationOf<Index>;
  /** For a child: its parent's key. */
  parent?(row: Row): KeyValue | readonly KeyValue[];
  /** For a grandchild: its top ancestor's key. */
  root?(row: Row): KeyValue | readonly KeyValue[];
  /** Custom routing, for an index without relations. */
  routing?(row: Row): KeyValue | null | undefined;
  /** Defaults to `relation`. Transformers that share an index need different ones. */
  idPrefix?: string;
  /** Defaults to `'log'`, or with `follows` or a `select` to `'reload'`. */
  order?: Order;
  from?: RowSource;
  /** Other tables that the document is built from: the column that holds its key, or a query for its keys. */
  follows?: Readonly<Record<string, string | KeySource | FollowedColumns>>;
}

/** With `db.select` in `from`, the key and the row's type come from the schema. */
export interface SelectingOptions<
  Index extends IndexDefinition,
  Row,
  Document,
  Column extends string = string,
> extends Omit<TransformerOptions<Index, Row, Document, Column>, 'key' | 'row' | 'from'> {
  /** Defaults to the primary key. */
  key?: KeyOption<Column>;
  row?: ZodType<Row>;
  /** Mapped, so that the compiler prefers the type of `row` where there is one. */
  from: Selection<{ [Name in keyof Row]: Row[Name] }>;
}

/** TypeScript lets a function return more members than its type names; a strict mapping does not. */
type NoExtraFields<Given, Wanted> = unknown extends Wanted
  ? unknown
  : Given extends readonly (infer Item)[]
    ? readonly NoExtraFields<Item, Wanted extends readonly (infer One)[] ? One : never>[]
    : Given extends Date | string | number | bigint | boolean | null | undefined
      ? Given
      : {
          [Name in keyof Given]: [Member<Wanted, Name>] extends [never]
            ? 'this field is not in the index'
            : NoExtraFields<Given[Name], Member<Wanted, Name>>;
        };
type Member<Union, Name> = Union extends unknown ? (Name extends keyof Union ? Union[Name] : never) : never;

/** One table's way into one index, with the defaults filled in. */
export interface Transformer
  extends Omit<TransformerOptions<IndexDefinition, unknown, JsonObject>, 'key' | 'relation' | 'document'> {
  type: string;
  key: readonly string[];
  /** By column, if `key` was given with readers. */
  keyReaders?: ReadonlyMap<string, ZodType>;
  document(row: unknown): unknown;
  relation?: string;
  order: Order;
  follows: Readonly<Record<string, string | KeySource>>;
  /** The `columns` of those members of `follows` that have them. */
  watched?: ReadonlyMap<string, readonly string[]>;
  /** The links of a `select` in `from`. */
  selected?: readonly Link[];
  /** For a child: the id prefixes of its parent and of its top ancestor. Filled in by `defineSync`. */
  ancestry?: { parent: string; root: string };
}
