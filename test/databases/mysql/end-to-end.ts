import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { mysql } from 'tailrace/mysql';
import { expect, it, vi } from 'vitest';
import * as z from 'zod';
import { withDatabase } from '../../../lib/databases/default-sources.ts';
import { pipelineOf } from '../../../lib/handlers/pipeline.ts';
import { warningsAbout } from '../../../lib/maintenance/plan/warnings.ts';
import { ask } from '../../../lib/maintenance/reconcile/ask.ts';
import { reconcile } from '../../../lib/maintenance/reconcile/reconcile.ts';
import { pipeline } from '../pipeline.ts';

export function endToEndCases(create) {
  it('warns of a cascade, whose children the patrol removes, and ends right after a respelled key and a swap', async () => {
    const database = await create(`
      create table orders (id int primary key);
      create table items (code varchar(9) primary key, title text, order_id int, foreign key (order_id) references orders (id) on delete cascade);
      insert into orders values (1), (2)`);
    const index = defineIndex('items', { fields: { title: field.keyword() } });
    const items = { index, key: 'code', row: z.object({ title: z.string() }), document: (row) => row };
    const configOf = (more = {}) =>
      defineSync({
        transformers: [transformer('items', { ...items, ...more })],
        reconcile: true,
        lifecycle: { longestInvocation: '0s' },
      });
    const { sql, sync, cluster, prefix, catchUp, documents, outcomes } = await pipeline(
      database,
      configOf({ from: mysql().table('items'), order: 'reload' }),
    );
    vi.stubEnv('TAILRACE_PREFIX', prefix);
    const worker = { sync, cluster };
    const settle = () =>
      reconcile(
        {
          worker,
          pipeline: pipelineOf(sync, cluster, undefined, new AbortController().signal),
          rate: 1e4,
          wait: true,
        },
        sync.indices,
      );
    const ids = async () => Object.keys(await documents('items'));

    const { transformers } = withDatabase(configOf());
    expect(await warningsAbout(transformers)).toEqual([expect.stringMatching(/ON DELETE CASCADE.*patrol/)]);
    await transformers[0].from.close();

    await sql("insert into items values ('a', 'A', 1), ('b', 'B', 2)");
    await catchUp();
    await settle();
    await sql("delete from orders where id = 1; update items set code = 'B' where code = 'b'");
    await catchUp();
    expect(await ids()).toEqual(['B', 'a']);
    await ask({ ...worker, index }, { patrol: true });
    await settle();
    expect(await ids()).toEqual(['B']);

    await sql(
      "create table fresh like items; insert into fresh values ('c', 'C', 2); rename table items to former, fresh to items",
    );
    await catchUp();
    await settle();
    expect(await ids()).toEqual(['c']);
    expect(outcomes.filter(({ status }) => status === 'rejected')).toEqual([]);
  });
}
