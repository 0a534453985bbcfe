import { randomBytes } from 'node:crypto';
import { afterAll, type TestContext } from 'vitest';
import { EngineError } from '../../lib/engine/errors.ts';
import { identify } from '../../lib/engine/info.ts';
import type { Rendered } from '../../lib/mapping/render.ts';
import { createClient } from '../../lib/search/client.ts';

/** What comes with a plugin or a module, which an engine that runs without Docker may not have. */
const LACKING =
  /No handler for type \[(geo_shape|constant_keyword|flattened|unsigned_long|version|wildcard|dense_vector)\]|failed to find tokenizer under name \[path_hierarchy\]|Unknown filter type \[ngram\]|script_lang not supported|mapper type \[\w+\] declared on field \[\w+\] does not exist/;

/** No k-NN plugin is to be had for the local OpenSearch 3. On version 2, its absence is a failure. */
const NO_KNN = /unknown setting \[index\.knn\]|No handler for type \[knn_vector\]/;
const mayLackKnn = process.env.TAILRACE_ENGINE === 'opensearch-3';

function lackIn(error: unknown) {
  if (!(error instanceof EngineError)) return undefined;
  const said = JSON.stringify(error.body);
  return (LACKING.exec(said) ?? (mayLackKnn ? NO_KNN.exec(said) : null))?.[0];
}

export const isLacking = (error: unknown) => lackIn(error) !== undefined;

/** For `.catch()`: skips the test, with the engine's words, if that is why it was refused. */
export function skipIfLacking({ skip }: TestContext) {
  return (error: unknown): never => {
    skip(isLacking(error), lackIn(error));
    throw error;
  };
}

/** A client with a prefix of its own, whose indices are deleted when the test file ends. */
export async function stage() {
  const prefix = `typed-${randomBytes(4).toString('hex')}-`;
  const client = createClient({ prefix });
  const engine = await identify({ request: (method, path) => client.request(method, path) });

  afterAll(async () => {
    const names = Object.keys(
      await client.request<object>('GET', `/*${prefix}*/_alias?expand_wildcards=all`),
    );
    while (names.length > 0) await client.request('DELETE', `/${names.splice(0, 40).join(',')}`);
    await client.close();
  });

  async function actual(name: string): Promise<Rendered> {
    const answer = await client.request<object>('GET', `/${prefix}${name}?flat_settings=true`);
    return Object.values(answer).at(-1);
  }

  return { prefix, client, engine, actual };
}
