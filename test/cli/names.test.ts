import { expect, test } from 'vitest';
import { readable } from '../../lib/maintenance/rows/readable.ts';
import { runCli } from '../support/cli.ts';
import { harness } from '../support/harness.ts';
import sync from './films.ts';

const typesOf = (names: string[]) => readable(sync, names, expect.fail).map(({ type }) => type);

test.each([
  [['films'], ['movies', 'shorts']],
  [
    ['shorts', 'films'],
    ['movies', 'shorts'],
  ],
  [['people'], ['people']],
])('%j names the types %j', (names, types) => {
  expect(typesOf(names)).toEqual(types);
});

test('an unknown name is answered with the types and the indices', () => {
  expect(() => typesOf(['nope'])).toThrow(
    'Name a type (movies, shorts, people, crew) or an index (films, people).',
  );
});

test('backfill and verify take an index, and count one row as one', async () => {
  const { env } = await harness(sync);
  const printed = async (...args: string[]) =>
    (await runCli([...args, '--config', 'test/cli/films.ts'], { env })).stdout;
  expect(await printed('backfill', 'films')).toBe('movies -> films: 1 row\nshorts -> films: 1 row\n');
  expect(await printed('verify', 'films')).toBe('films: 2 rows, 2 documents: no drift.\n');
});
