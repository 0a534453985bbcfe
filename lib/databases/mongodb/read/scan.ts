import type { Document } from 'mongodb';
import type { KeyPage } from '../../../config/key-scan.ts';
import type { Key } from '../../../config/row-source.ts';
import { TailraceError } from '../../../errors.ts';
import type { Row } from '../../../events/change.ts';
import { isFindable, meaningsOf } from './keys.ts';
import { bracketOf, filtersFor } from './ranges.ts';
import { type Found, findByKeys, nameOfKey, type Session } from './session.ts';

/** The keys at which pages have ended, with their types, for when the document is deleted before the next page. */
export type PageEnds = Map<string, unknown[]>;

const ENDS_KEPT = 1_000;

export async function scanPage(
  session: Session,
  ends: PageEnds,
  { after, until, limit, reversed }: KeyPage,
  wanted: 'rows' | 'keys',
): Promise<Row[]> {
  const { driver, columns, find } = session;
  const filters = filtersFor(driver, columns, {
    after: after && (await valuesAt(session, ends, after, 'first')),
    until: until && (await valuesAt(session, ends, until, 'last')),
  });
  const sort = columns.map((column): [string, 1 | -1] => [column, reversed ? -1 : 1]);
  const projection = wanted === 'keys' ? projectionOf(columns) : undefined;
  let page: Found[] = [];
  for (const filter of reversed ? filters.reverse() : filters) {
    if (page.length < limit)
      page = page.concat(await find(filter, { sort, projection, limit: limit - page.length }));
  }
  requireFindable(session, page);
  const last = page.at(-1);
  if (last) ends.set(placeOf(session, last.key), valuesOf(session, last));
  if (ends.size > ENDS_KEPT) ends.delete(ends.keys().next().value as string);
  return page.map(({ row }) => row);
}

const placeOf = ({ namespace, columns }: Session, key: Key): string =>
  nameOfKey([namespace, ...columns, ...key]);

const valuesOf = ({ columns }: Session, { document }: Found): unknown[] =>
  columns.map((column) => document[column]);

const projectionOf = (columns: readonly string[]): Document =>
  Object.fromEntries([['_id', 0], ...columns.map((column) => [column, 1])]);

/** The values that a cursor's text stands for. In doubt, those that make the range widest: no row is then missed. */
async function valuesAt(
  session: Session,
  ends: PageEnds,
  key: Key,
  inDoubt: 'first' | 'last',
): Promise<unknown[]> {
  const { driver, columns } = session;
  const [found, twin] = await findByKeys(session, [key], { projection: projectionOf(columns) });
  if (twin) throw sharedId(session);
  const known = ends.get(placeOf(session, key)) ?? (found && valuesOf(session, found));
  return (
    known ??
    meaningsOf(driver, key).map((values) =>
      values.sort((a, b) => bracketOf(driver, a) - bracketOf(driver, b)).at(inDoubt === 'first' ? 0 : -1),
    )
  );
}

/** A document that a read cannot find by its key would be taken for deleted. */
function requireFindable(session: Session, page: readonly Found[]): void {
  if (new Set(page.map(({ key }) => nameOfKey(key))).size < page.length) throw sharedId(session);
  if (page.every((one) => valuesOf(session, one).every((value) => isFindable(session.driver, value)))) return;
  throw new TailraceError(
    `A document of ${session.namespace} has a key that cannot be found again from its text, such as a list, binary data of a rare subtype, or a document with numbers for names. Give it another key, or choose another \`key\`.`,
  );
}

function sharedId({ namespace, columns }: Session): TailraceError {
  return new TailraceError(
    `Two documents of ${namespace} would share an id, since their ${columns.join(', ')} reads the same, as with the number 17 and the text "17". Give one of them another key.`,
  );
}
