import { isDeepStrictEqual } from 'node:util';
import pg from 'pg';
import { withMoments } from '../../examples/tour/moment.ts';
import { copiesIn, type Hit, ledgerEntries } from './shop-indices.ts';
import { EXPECTED, ROWS, type ShopIndex } from './shop-tables.ts';

interface Expected {
  routing: string | null;
  source: object;
}

/** A wrong document, with what it takes to tell a fault of the sync from one of this comparison. */
export interface Difference {
  /** `index/id` */
  name: string;
  /** As Postgres writes it in JSON. */
  row: string | null;
  expected: Expected | null;
  documents: Hit[];
  ledgerEntry: object | null;
}

type Kind = 'missing' | 'stale' | 'surplus' | 'duplicated';
export type ShopDrift = Record<Kind, Difference[]>;

export const NO_DRIFT: ShopDrift = { missing: [], stale: [], surplus: [], duplicated: [] };
export const SHOP_INDICES: ShopIndex[] = ['accounts', 'products', 'order-lines', 'sessions'];

interface Place {
  databaseUrl: string;
  engineUrl: string;
  prefix: string;
}

/** Each copy after the first counts as one duplicate. */
function faultsOf(expected: Expected | undefined, [first, ...others]: Hit[]): Kind[] {
  if (!first) return ['missing'];
  const duplicates = others.map((): Kind => 'duplicated');
  if (!expected) return ['surplus', ...duplicates];
  const isEqual =
    expected.routing === (first._routing ?? null) &&
    isDeepStrictEqual(withMoments(expected.source), withMoments(first._source));
  return isEqual ? duplicates : ['stale', ...duplicates];
}

async function compareIndex(
  client: pg.Client,
  { engineUrl, prefix }: Place,
  index: ShopIndex,
  sql: string,
): Promise<[Kind, Difference][]> {
  const wanted = await client.query<Expected & { id: string }>(sql);
  const expected = new Map(wanted.rows.map(({ id, ...document }) => [id, document]));
  const copies = await copiesIn(engineUrl, prefix + index);
  const faults = [...new Set([...expected.keys(), ...copies.keys()])].flatMap((id) =>
    faultsOf(expected.get(id), copies.get(id) ?? []).map((kind) => ({ kind, id })),
  );
  if (faults.length === 0) return [];

  const ids = faults.map(({ id }) => id);
  const found = await client.query(`select id, row::text from (${ROWS[index]}) as rows where id = any($1)`, [
    ids,
  ]);
  const rows = new Map<string, string>(found.rows.map(({ id, row }) => [id, row]));
  const entries = await ledgerEntries(engineUrl, prefix, index, ids);
  return faults.map(({ kind, id }, at) => [
    kind,
    {
      name: `${index}/${id}`,
      row: rows.get(id) ?? null,
      expected: expected.get(id) ?? null,
      documents: copies.get(id) ?? [],
      ledgerEntry: entries[at] ?? null,
    },
  ]);
}

/** Compares the tables of examples/shop.sql with their indices. Both should be at rest. */
export async function compareShop(
  place: Place,
  indices: readonly ShopIndex[] = SHOP_INDICES,
  expected = EXPECTED,
): Promise<ShopDrift> {
  const drift: ShopDrift = structuredClone(NO_DRIFT);
  const client = new pg.Client({ connectionString: place.databaseUrl });
  await client.connect();
  try {
    for (const index of indices)
      for (const [kind, difference] of await compareIndex(client, place, index, expected[index]))
        drift[kind].push(difference);
    return drift;
  } finally {
    await client.end();
  }
}
