import type { Key, RowSource } from '../../config/row-source.ts';
import { type Sync, transformersOf } from '../../config/sync.ts';
import type { Transformer } from '../../config/transformer.ts';
import { ConfigError } from '../../errors.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import { sameTransformer, type TransformerName } from '../../store/debts.ts';
import { amongPossible, type RowsById, readOwnRows } from '../../sync/rows.ts';
import type { IndexContext } from '../context.ts';

export type Readable = Transformer & { from: RowSource };

/** The transformers of these types or indices. Without names: all that have `from`, and the others are passed to `skip`. */
export function readable(sync: Sync, names: readonly string[], skip: (line: string) => void): Readable[] {
  const chosen = new Set(names.flatMap((name) => transformersNamed(sync, name)));
  const named = sync.transformers.filter((one) => names.length === 0 || chosen.has(one));
  const able = named.filter((one): one is Readable => one.from !== undefined);
  for (const { type } of named.filter(({ from }) => !from)) {
    const problem = cannotBeRead(type);
    if (names.length > 0 || able.length === 0) throw new ConfigError(problem);
    skip(problem);
  }
  return able;
}

function cannotBeRead(type: string): string {
  return `The rows of "${type}" cannot be read. Add \`from\` to its transformer, or set TAILRACE_DATABASE_URL.`;
}

/** Those of the index's transformers whose rows may be read unasked. */
export function readableIn(sync: Sync, index: IndexDefinition): Readable[] {
  return transformersOf(sync, index).filter(
    (one): one is Readable => !!one.from && !sync.reconcile?.except.includes(one.type),
  );
}

export function requireReadable({ sync, index }: IndexContext, name: TransformerName): Readable {
  const transformer = readableIn(sync, index).find((one) => sameTransformer(one, name));
  if (transformer) return transformer;
  throw new ConfigError(cannotBeRead(name.type));
}

export function requireAllReadable(context: IndexContext): void {
  for (const one of transformersOf(context.sync, context.index)) requireReadable(context, one);
}

/** A name that is both a type and an index means the type. */
function transformersNamed({ transformers }: Sync, name: string): Transformer[] {
  const ofType = transformers.filter(({ type }) => type === name);
  const found = ofType.length > 0 ? ofType : transformers.filter(({ index }) => index.name === name);
  if (found.length > 0) return found;
  const types = [...new Set(transformers.map(({ type }) => type))].join(', ');
  const indices = [...new Set(transformers.map(({ index }) => index.name))].join(', ');
  throw new ConfigError(
    `No transformer is for ${JSON.stringify(name)}. Name a type (${types}) or an index (${indices}).`,
  );
}

/** The rows that exist for these keys, by document id. They come from ids, so some may be no key at all. */
export function rowsById(
  transformer: Readable,
  keys: readonly Key[],
  signal?: AbortSignal,
): Promise<RowsById> {
  return amongPossible(keys, (possible) =>
    readOwnRows(transformer, transformer.from, possible, { commits: [], signal }),
  );
}
