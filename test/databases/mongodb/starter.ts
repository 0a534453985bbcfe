import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { Binary, Long, ObjectId } from 'mongodb';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { command as pull } from '../../../lib/cli/commands/pull.ts';
import { connector } from '../../../lib/databases/mongodb/connector.ts';
import { sampledConfig } from '../../../lib/tooling/project/starter/sampled.ts';
import { pipeline } from '../pipeline.ts';
import type { Create } from './things.ts';

const SAMPLE = {
  title: 'A film',
  year: 1999,
  views: Long.MAX_VALUE,
  released: new Date(0),
  studio: new ObjectId(),
  tags: ['a'],
  cast: [{ name: 'Ann', apiKey: 'hidden' }],
  passwordHash: 'hidden',
  poster: new Binary(Buffer.from('some bytes'.repeat(9))),
  "it's\n`odd`": true,
  'a.b': 1,
  '': 1,
  __v: 0,
  constructor: 'x',
};

/** Inside the repository, where its imports resolve. */
function saved(config: string) {
  mkdirSync('.scratch', { recursive: true });
  const folder = mkdtempSync(resolve('.scratch/starter-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'sync.config.ts'), config);
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ extends: '../../tsconfig.json', include: ['*.ts'] }),
  );
  return folder;
}

export function describeStarter(create: Create) {
  describe('a configuration from a sample', () => {
    it('takes both fractions and long integers where the sample has both', async () => {
      const { url, db, name } = await create();
      vi.stubEnv('TAILRACE_DATABASE_URL', url);
      await db.collection('files').insertMany([
        { _id: 1, size: 1.5 },
        { _id: 2, size: Long.fromBigInt(2n ** 60n) },
      ]);
      const config = await sampledConfig('mongodb', connector.sampling, await connector.describeTables(), [
        'files',
      ]);
      const { default: sync } = await import(join(saved(config), 'sync.config.ts'));
      const { backfill, documents } = await pipeline({ name, url }, sync);
      await backfill();
      expect(Object.values(await documents('files')).map(({ size }) => Number(size))).toEqual([1.5, 2 ** 60]);
    });

    it('compiles, leaves secrets out, and takes documents that the sample did not show', async () => {
      const { url, db, name } = await create();
      vi.stubEnv('TAILRACE_DATABASE_URL', url);
      const films = db.collection('films');
      await films.insertOne({ _id: 1, ...SAMPLE });
      const tables = await connector.describeTables();
      const configOf = (table: string) => sampledConfig('mongodb', connector.sampling, tables, [table]);
      await expect(configOf('things')).rejects.toThrow('is empty');
      await expect(configOf('film')).rejects.toThrow('Did you mean "films"?');
      await expect(pull.run({ text: () => undefined, list: () => [] })).rejects.toThrow(
        'has no schema to pull',
      );

      const folder = saved(await configOf('films'));
      const compiled = promisify(execFile)('node_modules/.bin/tsc', ['-p', folder]).catch((error) => error);
      const { default: sync } = await import(join(folder, 'sync.config.ts'));
      const { backfill, documents } = await pipeline({ name, url }, sync);
      await films.insertMany([
        {
          _id: 2,
          title: 5,
          year: 1.5,
          views: 'many',
          released: 'soon',
          tags: 'a',
          cast: [{ name: [] }],
          more: 1,
        },
        { _id: 3, title: null },
      ]);
      await backfill();
      expect(await documents('films')).toEqual({
        1: {
          title: 'A film',
          year: 1999,
          views: 2n ** 63n - 1n,
          released: '1970-01-01T00:00:00.000Z',
          studio: SAMPLE.studio.toHexString(),
          tags: ['a'],
          cast: [{ name: 'Ann' }],
          "it's\n`odd`": true,
        },
        2: { year: 1.5, released: 'soon', cast: [{}] },
        3: {},
      });
      expect(await connector.trial.lacks(sync)).toEqual([]);
      expect(await connector.trial.estimateRows('films')).toBe(3);
      expect(await compiled).toEqual({ stdout: '', stderr: '' });
    });

    it("takes another database's method and a key of two columns, unless that may be a secret", async () => {
      const sampling = { method: 'table', rows: async () => [{ PK: 'a', SK: 'b' }] };
      const configOf = (key: string[]) =>
        sampledConfig('dynamodb', sampling, [{ name: 'app', key, columns: [], references: [] }], ['app']);
      expect(await configOf(['PK', 'SK'])).toMatch(/key: \['PK', 'SK'\],\s+from: db\.table\('app'\)/);
      await expect(configOf(['token'])).rejects.toThrow('may be a secret');
    });
  });
}
