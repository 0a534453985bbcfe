import { createHash } from 'node:crypto';
import { ownColumns } from '../../config/family.ts';
import { linksOf } from '../../config/links.ts';
import type { Sync } from '../../config/sync.ts';
import type { TableUse } from '../../sync/table-uses.ts';

/** The columns of which a worker must see every value, since they name documents or rank their changes. */
export function steadyColumnsOf({ transformer, link, family }: TableUse): readonly string[] {
  const { order } = transformer;
  const key = family ? ownColumns(transformer.key) : transformer.key;
  return link?.columns ?? (typeof order === 'object' ? [...key, order.column] : key);
}

/** Equal for two configurations under which a relay may leave out the same changes. */
export function interestOf({ transformers }: Sync): string {
  const uses = transformers.flatMap((transformer) => [
    ['own', transformer.type, steadyColumnsOf({ transformer, type: transformer.type })],
    ...linksOf(transformer).map(({ table, columns, watched }) => [
      'followed',
      table,
      columns,
      watched?.toSorted(),
    ]),
  ]);
  const lines = new Set(uses.map((use) => JSON.stringify(use)));
  return createHash('sha256')
    .update([...lines].sort().join('\n'))
    .digest('hex')
    .slice(0, 32);
}

/** Every table or pattern whose changes reach a document, as the configuration spells it. */
export function tablesIn({ transformers }: Sync): string[] {
  return [...new Set(transformers.flatMap((one) => [one.type, ...linksOf(one).map(({ table }) => table)]))];
}
