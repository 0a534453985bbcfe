import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { mongodb } from 'tailrace/mongodb';
import { mysql } from 'tailrace/mysql';
import * as z from 'zod';
import type { Sync } from '../../../lib/config/sync.ts';
import { GC_DELETES, VISIBILITY_SECONDS } from '../limits.ts';
import type { Release } from '../shop.ts';

/** Written from the changes themselves. The second release turns its `title` into text, which a copy can do. */
export const LOGGED = 'logged';
/** Written from a read of the row at each change. */
export const RELOADED = 'reloaded';

/** A thing on this shelf is in neither index. */
export const HIDDEN_SHELF = 0;

/** One table into two indices, whose documents move between shards. Without `reconcile`, so that nothing is mended. */
export function thingsOf({ database, replicas, isSecond }: Release): Sync {
  const indexOf = (name: string, isText: boolean) =>
    defineIndex(name, {
      fields: { title: isText ? field.text() : field.keyword(), shelf: field.integer() },
      settings: { number_of_shards: 2, number_of_replicas: replicas, gc_deletes: GC_DELETES },
    });
  const row = z.object({ title: z.string(), shelf: z.number() });
  type Thing = z.infer<typeof row>;
  const common = {
    key: database === 'mongodb' ? '_id' : 'id',
    row,
    where: ({ shelf }: Thing) => shelf !== HIDDEN_SHELF,
    routing: ({ shelf }: Thing) => shelf,
    document: (thing: Thing) => thing,
  };
  const from = database === 'mongodb' ? mongodb().collection('things') : mysql().table('things');
  return defineSync({
    transformers: [
      transformer('things', { ...common, index: indexOf(LOGGED, isSecond) }),
      transformer('things', { ...common, index: indexOf(RELOADED, false), order: 'reload', from }),
    ],
    lifecycle: { longestInvocation: `${VISIBILITY_SECONDS}s`, rollbackWindow: '30s' },
  });
}
