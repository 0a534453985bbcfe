import { noSuchTable, type Table } from './catalog.ts';
import { whyNotItsKey } from './keys.ts';

const WANTED_VIEW = 'the view type NEW_AND_OLD_IMAGES';

export function hasNewImages({ view }: Table): boolean {
  return !!view?.startsWith('NEW_');
}

/** What would fail or drift if a transformer with this key took the table, each with its fix. */
export function faultsOf(name: string, table: Table | undefined, key: readonly string[]): string[] {
  if (!table) return [noSuchTable(name)];
  return [whyNotItsKey(table, key), streamFault(table)].filter((fault) => fault !== undefined);
}

function streamFault(table: Table): string | undefined {
  if (hasNewImages(table)) return undefined;
  return table.view
    ? `The stream of ${table.name} has no new image (${table.view}), so each change costs a read of its item. Make a stream with ${WANTED_VIEW}, and name that in \`streams\`.`
    : `The stream of ${table.name} is off, so no change reaches the index. Turn it on with ${WANTED_VIEW}, and name it in \`streams\` in serverless.yml.`;
}
