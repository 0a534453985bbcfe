import { Client } from '@opensearch-project/opensearch';
import { Pool } from 'undici';
import { documentOf } from '../data/document.ts';
import type { Bench } from '../harness/bench.ts';
import type { Handle } from '../harness/lane.ts';
import { bulkWithHelper } from './helper.ts';

/** The least that a handler can do: parse, send one `_bulk`, and see that nothing failed. It orders nothing. */
export function bareBulk(
  { url, defer }: Bench,
  index: string,
  toDocument: (row: never) => object = documentOf,
): Handle {
  const pool = new Pool(url);
  defer(() => pool.close());
  return async ({ Records }) => {
    const lines = Records.map(({ body }) => {
      const { after } = JSON.parse(body);
      return `{"index":{"_id":"${after.id}"}}\n${JSON.stringify(toDocument(after as never))}\n`;
    });
    const { statusCode, body } = await pool.request({
      method: 'POST',
      path: `/${index}/_bulk?filter_path=errors,items.*.error`,
      headers: { 'content-type': 'application/x-ndjson' },
      body: lines.join(''),
    });
    const answer = await body.text();
    if (statusCode !== 200 || JSON.parse(answer).errors)
      throw new Error(`_bulk failed: ${answer.slice(0, 500)}`);
  };
}

export function officialHelper({ url, defer }: Bench, index: string): Handle {
  const client = new Client({ node: url });
  defer(() => client.close());
  return async (event) => {
    const { batchItemFailures } = await bulkWithHelper(client, index, event);
    if (batchItemFailures.length > 0)
      throw new Error(`helpers.bulk dropped ${batchItemFailures.length} documents.`);
  };
}
