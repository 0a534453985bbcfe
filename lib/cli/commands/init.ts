import { resolve } from 'node:path';
import { ConfigError } from '../../errors.ts';
import { type Starter, scaffold } from '../../tooling/project/scaffold.ts';
import { schemaModule } from '../../tooling/project/schema-file.ts';
import { starterConfig } from '../../tooling/project/starter/config.ts';
import { sampledConfig } from '../../tooling/project/starter/sampled.ts';
import { listOfTables } from '../../tooling/project/starter/tables.ts';
import { counted } from '../../words.ts';
import type { Command, Invocation } from '../command.ts';
import { DATABASE_FLAG, describedDatabase } from '../database.ts';

export const command: Command = {
  args: '[DIR]',
  summary: 'Write a deployable project. Files that exist are kept.',
  flags: {
    table: { value: 'NAME...', help: 'Index these tables of your database, in place of the example shop.' },
    database: DATABASE_FLAG,
  },
  async run(invocation) {
    const { args, output, has } = invocation;
    const directory = resolve(args[0] ?? '.');
    const starter = has('table') || has('database') ? await starterFor(invocation) : undefined;
    const { written, kept, lacking, next } = scaffold(directory, starter);
    const additions = JSON.stringify(lacking, null, 2).split('\n');
    output.result({ directory, written, kept, lacking }, [
      `Wrote ${counted(written.length, 'file')} in ${directory}.`,
      ...kept.map((path) => `Kept your ${path}.`),
      ...(additions.length > 1 ? ['', 'Merge this into your package.json:', ...additions] : []),
      '',
      'Next, in that folder:',
      ...next.map((step) => `  ${step}`),
    ]);
    return true;
  },
};

async function starterFor(invocation: Invocation): Promise<Starter> {
  const { connector, tables } = await describedDatabase(invocation);
  const names = invocation.list('table');
  if (names.length === 0)
    throw new ConfigError(`Say what to index, with --table NAME. ${listOfTables(tables)}`);
  const { name: database, sampling } = connector;
  if (sampling) return { database, config: await sampledConfig(database, sampling, tables, names) };
  return { database, config: starterConfig(database, tables, names), schema: schemaModule(tables) };
}
