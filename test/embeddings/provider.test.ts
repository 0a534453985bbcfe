import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readSecret } from 'tailrace';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { serve, setVariables } from '../engine/servers.ts';
import { harness, put } from '../support/harness.ts';
import { HAS_VECTORS, vectorFor } from '../support/models.ts';
import { eventOf, failedIn } from '../support/stack.ts';
import { startLambda } from '../tooling/deploy/lambda.ts';
import { ARN_START, packageStack, ROOT } from '../tooling/deploy/stack.ts';

const page = readFileSync('docs/embeddings.md', 'utf8');
const blocks = (language) =>
  [...page.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code);
const indented = (yaml, width) => yaml.replace(/^(?=.)/gm, ' '.repeat(width));

beforeEach(({ skip }) => skip(!HAS_VECTORS));

it("the page's configuration and settings make a stack whose function embeds through Bedrock's protocol", async () => {
  const test = await harness();
  const [policy, variable] = blocks('yaml');
  const settings = {
    prefix: test.prefix,
    url: process.env.TAILRACE_URL,
    relay: 'true',
    databaseUrl: 'ssm:/shop/database',
  };
  const withKey = (yaml) => yaml.replace('  engine: &engine\n', (line) => line + indented(variable, 4));
  const stack = await packageStack(settings, withKey, 'shop', blocks('ts')[0], (directory) => {
    for (const name of ['ai', '@ai-sdk'])
      symlinkSync(join(ROOT, 'node_modules', name), join(directory, 'node_modules', name));
    const roles = join(directory, 'infra/roles.yml');
    writeFileSync(
      roles,
      readFileSync(roles, 'utf8').replace('Resources:\n', (line) => line + indented(policy, 2)),
    );
  });
  onTestFinished(stack.remove);
  const callers = ['sync', 'rebuild', 'reconcile'];
  const { Roles, PolicyDocument } = stack.resource('ModelPolicy');
  expect(Roles.map((role) => `${role}.Arn`)).toEqual(callers.map((name) => stack.lambda(name).Role));
  expect(PolicyDocument.Statement[0].Resource).toBe(
    'arn:aws:bedrock:us-east-1::foundation-model/cohere.embed-english-v3',
  );
  const key = `${ARN_START('ssm')}:parameter/shop/model-key`;
  expect(callers.filter((name) => stack.allows(name, 'ssm:GetParameter', key))).toEqual(callers);

  const calls = [];
  const bedrock = await serve(({ path, headers, body }) => {
    const { texts, input_type } = JSON.parse(String(body));
    calls.push({ path, signer: /Credential=(\w+)/.exec(headers.authorization)?.[1], input_type, texts });
    if (calls.length === 1) return { status: 429, body: { message: 'Please wait before trying again.' } };
    return { status: 200, body: { embeddings: texts.map((text) => vectorFor('cohere', 1024, text)) } };
  });
  const lambda = startLambda(stack, {
    references: {},
    awsUrl: bedrock.url,
    variables: { TAILRACE_DATABASE_URL: '' },
  });
  onTestFinished(lambda.retire);
  await lambda.invoke('apply', {});
  const texts = ['A dog finds its way home.', 'A cat stays out.'].map((one) => one.repeat(8));
  const event = put('film', 1, { film_id: 0, title: 'A film', description: texts.join('\n\n') });
  expect(failedIn(await lambda.invoke('sync', eventOf([JSON.stringify(event)])))).toEqual([]);
  const call = {
    path: '/model/cohere.embed-english-v3/invoke',
    signer: 'sync',
    input_type: 'search_document',
    texts,
  };
  expect(calls).toEqual([call, call]);
  const [{ vector }] = Object.values((await test.documents('films'))[0]._embeddings.meaning)[0];
  expect(vector).toEqual(vectorFor('cohere', 1024, texts[0]));
});

it('readSecret gives a variable, or the secret that it refers to, and finds a rotated one after five minutes', async () => {
  let reads = 0;
  const ssm = await serve(() => ({ status: 200, body: { Parameter: { Value: `key-${++reads}` } } }));
  setVariables({
    AWS_ENDPOINT_URL_SSM: ssm.url,
    TAILRACE_MODEL_KEY: 'ssm:/shop/model-key',
    PLAIN_KEY: 'plain',
  });
  const read = () => readSecret('TAILRACE_MODEL_KEY');
  expect([await readSecret('PLAIN_KEY'), await read(), await read()]).toEqual(['plain', 'key-1', 'key-1']);
  vi.setSystemTime(Date.now() + 5 * 60_000);
  onTestFinished(() => vi.useRealTimers());
  expect(await read()).toBe('key-2');
  await expect(readSecret('UNSET_KEY')).rejects.toThrow('UNSET_KEY is not set.');
});
