import { embedder, readSecret } from 'tailrace';
import { expect, it } from 'vitest';
import { callModel } from '../../lib/embeddings/call.ts';
import { setVariables } from '../engine/servers.ts';

const TEXT = 'Jane Roe\nroom 429\n"rate limit" in C:\\notes\t潮は一日に二度';

function failureOf(embed) {
  const model = embedder({ name: 'm', dims: 1, embed });
  return callModel(model, [TEXT], { purpose: 'document' }).catch(({ message }) => message);
}
const failed = (said) => `The model "m" failed: ${said}. Check its provider, and its credentials.`;
const ascii = (text) => text.replace(/[^ -~]/g, (one) => `\\u${one.charCodeAt(0).toString(16)}`);

it.for([
  ['as it is', TEXT],
  ['as JSON', JSON.stringify(TEXT)],
  ['as JSON within JSON', JSON.stringify(JSON.stringify(TEXT))],
  ['as JSON in ASCII', ascii(JSON.stringify(TEXT))],
])('a text that an error quotes %s is neither repeated nor taken for throttling', async ([, quote]) => {
  const message = await failureOf(() => Promise.reject(new Error(`400 for ${quote}`)));
  expect(message.replace(/"*\[value\]"*/, 'TEXT')).toBe(failed('400 for TEXT'));
});

it('a key that an error quotes is not repeated', async () => {
  setVariables({ TAILRACE_MODEL_KEY: 'sk-0123\n456789' });
  const message = await failureOf(
    async () => new Headers({ authorization: `Bearer ${await readSecret('TAILRACE_MODEL_KEY')}` }),
  );
  expect(message).toContain('"Bearer [value]" is an invalid header value');
});

it.for([
  [new TypeError('fetch failed', { cause: new Error('no route') }), failed('fetch failed: no route')],
  [new Error('Gave up: 503', { cause: new Error('503') }), failed('Gave up: 503')],
  [{ status: 400, error: { message: 'no such model' } }, failed('no such model')],
  [undefined, failed('no reason given')],
  [new Error('Gave up', { cause: new Error('Too many requests') }), expect.stringContaining('is throttled')],
])('a failure tells its cause: %#', async ([thrown, message]) => {
  expect(await failureOf(() => Promise.reject(thrown))).toEqual(message);
});
