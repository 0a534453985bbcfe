import type { ColumnSchema, Reference, Schema, TableSchema, Values } from './schema.ts';

/** A table as a database's catalog has it. */
export interface TableDescription {
  /** As a configuration calls it. */
  name: string;
  namespace?: string;
  columns: ColumnDescription[];
  key: string[];
  references: Reference[];
}

export interface ColumnDescription {
  name: string;
  type: keyof Values;
  isList: boolean;
  isNullable: boolean;
  /** Of an enum. */
  labels?: string[];
  /** Of text: whether it is what people write, a short code such as a UUID, or of no use to a search. */
  holds?: 'words' | 'code' | 'internals';
  /** Of a decimal whose digits fit a 64-bit integer: how many follow the point. */
  scale?: number;
  /** Of a bigint: half of its range is beyond a signed one's. */
  isUnsigned?: boolean;
}

export function schemaOf(tables: readonly TableDescription[]): Schema {
  return Object.fromEntries(tables.map((table) => [table.name, tableSchemaOf(table)]));
}

export function tableSchemaOf({ namespace, columns, key, references }: TableDescription): TableSchema {
  return {
    ...(namespace !== undefined && { namespace }),
    columns: Object.fromEntries(columns.map((column) => [column.name, columnSchemaOf(column)])),
    key,
    ...(references.length > 0 && { references }),
  };
}

function columnSchemaOf({ type, isList, isNullable, labels }: ColumnDescription): ColumnSchema {
  if (labels && !isList) return isNullable ? [...labels, null] : labels;
  return `${type}${isList ? '[]' : ''}${isNullable ? ' | null' : ''}`;
}
