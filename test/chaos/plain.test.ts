import { Client } from '@opensearch-project/opensearch';
import { expect, onTestFinished, test } from 'vitest';
import { createPlainIndices, syncPlainly } from '../../bench/chaos/plain.ts';
import { PLAIN_PREFIX } from '../../bench/chaos/shop.ts';
import { pollQueue } from '../../lib/aws/queue/poll.ts';
import { connector } from '../../lib/databases/postgres/connector.ts';
import { runRelay } from '../../lib/databases/relay/relay.ts';
import { connect } from '../../lib/engine/connect.ts';
import { createQueue } from '../../lib/tooling/local/queue.ts';
import shop from '../../sync.config.ts';
import { SHOP_SQL, usePostgres } from '../support/postgres.ts';
import { shuffled } from '../support/random.ts';
import { compareShop, NO_DRIFT } from '../support/shop-comparison.ts';
import { fillShop, runShopWorkload } from '../support/shop-workload.ts';

const newDatabase = usePostgres();

test('the plain sync is a fair contrast: in any order, it is right while the engine remembers its deletes', async () => {
  const { name, url, sql } = await newDatabase(
    `${SHOP_SQL}; truncate customers, products, orders, order_lines, sessions; alter table orders replica identity full`,
  );
  const engineUrl = process.env.TAILRACE_URL ?? '';
  const [engine, client] = [connect(), new Client({ node: engineUrl })];
  onTestFinished(async () => {
    for (const index of shop.indices) await engine.request('DELETE', `/${PLAIN_PREFIX}${index.name}`);
    await Promise.all([engine.close(), client.close()]);
  });
  await createPlainIndices(engine, shop);
  const { url: queueUrl } = await createQueue(process.env.AWS_ENDPOINT_URL_SQS ?? '', name);
  const relay = () =>
    runRelay(
      connector,
      { ...shop, reconcile: undefined },
      {
        url,
        slot: name,
        queueUrl,
        once: true,
        signal: new AbortController().signal,
        warn() {},
      },
    );
  await relay();

  await sql(fillShop(50));
  const enough = new AbortController();
  let commits = 0;
  const onCommit = () => ++commits === 300 && enough.abort();
  await runShopWorkload(url, { seed: 1, keys: 50, signal: enough.signal, onCommit });
  await relay();
  const bodies: string[] = [];
  const handler = async ({ Records }) => void bodies.push(...Records.map(({ body }) => body));
  await pollQueue({ queueUrl, handler, untilEmpty: true });
  for (const body of shuffled([...bodies, ...bodies], 1)) await syncPlainly(client, shop, [body]);

  expect(await compareShop({ databaseUrl: url, engineUrl, prefix: PLAIN_PREFIX })).toEqual(NO_DRIFT);
});
