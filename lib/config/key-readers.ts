import type { ZodType } from 'zod';
import { canonicalDecimal } from '../json/numbers.ts';
import { isObject } from '../json/object.ts';

/** A key's columns, each with the schema that gives all its spellings one text. */
export type KeyReaders<Column extends string = string> = Readonly<Record<Column, ZodType>>;

/** The readers that change only the spelling, so that a database still finds the row by what they give. */
type Respelling = 'id' | 'uuid' | 'decimal' | 'boolean' | 'date' | 'timestamp';

const respellings = new WeakMap<ZodType, Respelling>();

export function respelling<Reader extends ZodType>(name: Respelling, reader: Reader): Reader {
  respellings.set(reader, name);
  return reader;
}

export function respellingOf(reader: ZodType | undefined): Respelling | undefined {
  return reader && respellings.get(reader);
}

/** What a reader gave, as it goes into an id. */
export function readText(reader: ZodType, read: unknown): unknown {
  if (read instanceof Date) return read.toJSON();
  // `1.50` and `1.5` are one key.
  return respellingOf(reader) === 'decimal' ? canonicalDecimal(String(read)) : read;
}

/** Takes `key` apart, in each of its forms. */
export function splitKey(given: unknown): { key: unknown[]; keyReaders?: ReadonlyMap<string, ZodType> } {
  if (!isObject(given)) return { key: [given].flat() };
  return { key: Object.keys(given), keyReaders: new Map(Object.entries(given as KeyReaders)) };
}

/** Names the readers that may change an id, such as `id as uuid`. It is stored. */
export function keyReadersIn({
  keyReaders = new Map(),
}: {
  keyReaders?: ReadonlyMap<string, ZodType>;
}): string | undefined {
  const changing = [...keyReaders].filter(([, reader]) => respellingOf(reader) !== 'id');
  return (
    changing.map(([column, reader]) => `${column} as ${respellingOf(reader) ?? 'read'}`).join(', ') ||
    undefined
  );
}
