import { ConfigError } from '../errors.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import type { DocumentInput } from '../mapping/document.ts';
import { isFamily, ownColumns } from './family.ts';
import { mistakeInFollows, splitFollows } from './follows.ts';
import { splitKey } from './key-readers.ts';
import { isName } from './names.ts';
import { ancestorsOf } from './relations.ts';
import { declaredBy } from './selection.ts';
import type { SelectingOptions, Transformer, TransformerOptions } from './transformer.ts';

/** Declares how the rows of `type`, a table, a collection or a pattern such as `orders_*`, become documents. */
export function transformer<
  Index extends IndexDefinition,
  Row,
  Document extends DocumentInput<Index>,
  Column extends string = string,
>(
  type: string,
  options: TransformerOptions<Index, Row, Document, Column> | SelectingOptions<Index, Row, Document, Column>,
): Transformer {
  const follows = options?.follows ?? {};
  const selection = declaredBy(options?.from);
  const declared = {
    ...options,
    type,
    ...splitKey(options?.key ?? selection?.key),
    row: options?.row ?? selection?.row,
    idPrefix: options?.idPrefix ?? options?.relation,
    order: options?.order ?? (selection || Object.keys(follows).length > 0 ? 'reload' : 'log'),
    ...splitFollows(follows),
  } as Transformer;
  const mistake =
    mistakeInSelection(declared) ??
    mistakeInShape(declared, Object.keys(options ?? {})) ??
    mistakeInKey(declared) ??
    mistakeInJoin(declared) ??
    mistakeInOrder(declared) ??
    mistakeInFollows(follows, declared.key) ??
    mistakeInSource(declared);
  if (mistake) throw new ConfigError(`Transformer ${JSON.stringify(type)}: ${mistake}`);
  return selection ? { ...declared, selected: selection.links(declared.key) } : declared;
}

const FUNCTIONS = ['document', 'where', 'owns', 'parent', 'root', 'routing'] as const;
const OPTIONS: string[] = [
  'index',
  'key',
  'row',
  ...FUNCTIONS,
  'relation',
  'idPrefix',
  'order',
  'from',
  'follows',
];

function mistakeInSelection({ type, from, key, order }: Transformer): string | undefined {
  const selection = declaredBy(from);
  if (!selection) return undefined;
  const { table } = selection;
  if (type !== table && !String(type).endsWith(`.${table}`))
    return `it selects from "${table}", whose changes would not reach it. Make "${table}" its first argument.`;
  if (key.length === 0)
    return `"${table}" has no primary key. Set \`key\` to the columns that identify a row.`;
  return order !== 'reload' && selection.links(key).length > 0
    ? "linked rows are read at each change. Remove `order`, or set it to 'reload'."
    : undefined;
}

function mistakeInShape(declared: Transformer, given: readonly string[]): string | undefined {
  const { type, index, row, idPrefix } = declared;
  const unknown = given.find((name) => !OPTIONS.includes(name));
  if (unknown) return `there is no option "${unknown}". The options are ${OPTIONS.join(', ')}.`;
  if (!isName(type)) return 'the first argument must be the name of a table or collection.';
  if (!index?.name || !index.fields) return '`index` must be the result of defineIndex().';
  if (typeof row?.safeParse !== 'function') return '`row` must be a zod schema, such as z.object({ ... }).';
  const notFunction = FUNCTIONS.find(
    (name) => (name === 'document' || declared[name]) && typeof declared[name] !== 'function',
  );
  if (notFunction)
    return `\`${notFunction}\` must be a function of the ${notFunction === 'owns' ? 'key' : 'row'}.`;
  if (idPrefix !== undefined && !/^[^:%]+$/.test(idPrefix))
    return 'set `idPrefix` to text without ":" or "%".';
  return undefined;
}

function mistakeInKey({ type, key, keyReaders = new Map() }: Transformer): string | undefined {
  const hasReaders = [...keyReaders.values()].every((reader) => typeof reader?.safeParse === 'function');
  if (key.length === 0 || !key.every(isName) || !hasReaders)
    return '`key` must be the name of a column, a list of them, or columns with readers: { id: column.uuid() }.';
  return isFamily(type) && ownColumns(key).length === 0
    ? '`key` must also have a column that tells the rows of one table apart.'
    : undefined;
}

function mistakeInJoin({ index, relation, parent, root, routing }: Transformer): string | undefined {
  if (!index.relations) {
    if (!(relation || parent || root)) return undefined;
    return `index "${index.name}" has no \`relations\`. Declare them, or remove \`relation\`, \`parent\` and \`root\`.`;
  }
  const names = [...new Set(Object.entries(index.relations).flat(2))];
  if (!relation || !names.includes(relation)) return `set \`relation\` to one of ${names.join(', ')}.`;
  if (routing) return 'a family is routed by its top ancestor. Remove `routing`.';
  const [above, ...higher] = ancestorsOf(index, relation);
  if (above && !parent)
    return `"${relation}" is a child. Add \`parent\`, which gives the key of its "${above}".`;
  if (!above && parent) return `"${relation}" has no parent in the index's relations. Remove \`parent\`.`;
  if (higher.length > 0 && !root) {
    return `"${relation}" is a grandchild. Add \`root\`, which gives the key of its "${higher.at(-1)}".`;
  }
  return higher.length === 0 && root ? 'only a grandchild has a `root`. Remove it.' : undefined;
}

function mistakeInOrder({ order, from, follows }: Transformer): string | undefined {
  if (typeof order === 'object' ? !isName(order.column) : !['log', 'transport', 'reload'].includes(order)) {
    return "set `order` to 'log', 'transport', 'reload' or { column: NAME }.";
  }
  if (from && typeof from.read !== 'function') return '`from` must be a row source, such as db.table(NAME).';
  return order !== 'reload' && Object.keys(follows).length > 0
    ? "`follows` reads the row at each change. Remove `order`, or set it to 'reload'."
    : undefined;
}

function mistakeInSource({ order, from }: Transformer): string | undefined {
  return order === 'reload' && !from
    ? 'its rows are read at each change. Add `from`, such as db.table(NAME).'
    : undefined;
}
