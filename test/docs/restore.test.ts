import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import shop from '../../sync.config.ts';
import { pipeline } from '../databases/pipeline.ts';
import { runCli } from '../support/cli.ts';
import { operate, requires } from '../support/operator.ts';
import { SHOP_SQL, usePostgres } from '../support/postgres.ts';
import { compareShop, NO_DRIFT } from '../support/shop-comparison.ts';

const createDatabase = usePostgres();
const section = /^## Snapshots and recovery$.*?(?=^#+ )/ms.exec(
  readFileSync('docs/operations.md', 'utf8'),
)[0];
const [snapshot, restoreOne, restoreAll, commands] = [...section.matchAll(/```\w+\n(.*?)```/gs)].map(
  ([, text]) => text,
);

it.for([
  ['one index', restoreOne],
  ['a whole cluster', restoreAll],
])("the operations page's way to restore %s ends equal to the database", async ([, restore], context) => {
  const test = await pipeline(await createDatabase(SHOP_SQL), shop);
  const { engine, prefix } = test;
  await requires(test, context, 'snapshots');
  const hand = operate(test);
  const env = { TAILRACE_PREFIX: prefix, TAILRACE_DATABASE_URL: test.url };
  const tailrace = async (...args) =>
    expect(await runCli(args, { env }), args.join(' ')).toMatchObject({ code: 0 });
  async function send(requests: string) {
    const prefixed = requests
      .replace(/accounts-|backups/g, `${prefix}$&`)
      .replaceAll('tailrace-*', `tailrace-${prefix}*`);
    for (const [, method, path, body] of prefixed.matchAll(/([A-Z]+) (\S+)\s*(\{.*\})?/g))
      await engine.request(method, `/${path}`, { body: body && JSON.parse(body) });
  }

  await test.backfill();
  await hand.openRepository();
  await send(snapshot);
  await tailrace('rebuild', 'accounts', '--wait');
  await test.sql("update customers set name = 'After the snapshot'");
  await test.backfill();
  await hand.remove('accounts-000001');
  if (restore === restoreAll) {
    for (const name of Object.keys(await engine.request('GET', `/${prefix}*,tailrace-${prefix}*`)))
      await engine.request('DELETE', `/${name}`);
  }

  await send(restore);
  expect((await runCli(['status'], { env })).stdout).toMatch(/STOPPED.*tailrace recover accounts/);
  for (const line of commands.trim().split('\n')) {
    const args = line.trim().split(' ').slice(1);
    await tailrace(...args, ...(args[0] === 'verify' ? ['--settle', '0.01', '--add-missing'] : []));
  }
  expect(await compareShop({ databaseUrl: test.url, engineUrl: process.env.TAILRACE_URL, prefix })).toEqual(
    NO_DRIFT,
  );
  expect((await runCli(['status'], { env })).stdout).not.toMatch(/STOPPED|recovered/);
});
