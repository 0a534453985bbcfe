import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runCli } from '../support/cli.ts';
import { openHarness, put } from '../support/harness.ts';
import { HAS_VECTORS } from '../support/models.ts';
import sync from './stories.ts';

const TEXT = 'The stars are out.\n\nA \x1b[2J«ship» sails.';
const shared = openHarness();
const search = (args: string, config = 'stories') =>
  runCli(['search', '--config', `test/cli/${config}.ts`, ...args.split(' ')], { env: shared.env });

describe.runIf(HAS_VECTORS)('with an embedding', () => {
  beforeAll(async () => {
    await shared.apply(sync);
    const rows = [TEXT, 'A dog barks.'].map((text, id) => ({ id, text }));
    await shared.deliver(
      sync,
      ['stories', 'pairs'].flatMap((type) => rows.map((row) => put(type, 1, row))),
    );
    await Promise.all(['stories', 'pairs'].map(shared.hits));
  });
  afterAll(shared.close);

  test('--nearest shows the chunk that matched, made harmless', async () => {
    expect(await search('stories --nearest a boat --limit 1')).toEqual({
      code: 0,
      stdout: '0\n  text[1]  A \\u001b[2J\\u00abship\\u00bb sails.\n\n1 hit.\n',
      stderr: '',
    });
  });

  test('--field names one of several', async () => {
    const { hits } = JSON.parse((await search('pairs puppy --nearest --field text --json')).stdout);
    expect(hits[0]).toEqual({
      id: '1',
      source: { text: 'A dog barks.', title: 'a moon' },
      matches: [],
      chunk: { field: 'text', text: 'A dog barks.', index: 0 },
    });
  });

  test.each(['stories --json', 'stories stars --json'])('search %s shows no vectors', async (args) => {
    const { stdout } = await search(args);
    expect(JSON.parse(stdout).hits).toContainEqual(expect.objectContaining({ source: { text: TEXT } }));
    expect(stdout).not.toContain('_embeddings');
  });
});

test.each([
  ['pairs --nearest dog', 'stories', 'pairs has several embeddings. With --field, name one of: text, title.'],
  ['films --nearest dog', 'films', 'films has no embedding. Declare one'],
  ['stories --nearest', 'stories', '--nearest needs a text'],
])('search %s is a usage error', async (args, config, message) => {
  expect(await search(args, config)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
