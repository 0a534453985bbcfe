import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { ConfigError, messageOf } from '../../errors.ts';
import { textBytes } from '../../events/files/bytes.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import { importIndex } from '../../mapping/import/import.ts';
import { describeLive } from '../../mapping/import/live.ts';
import { indexNameFor } from '../../mapping/import/names.ts';
import { needsOf, refusalsBy } from '../../mapping/import/needs.ts';
import { printModule } from '../../mapping/import/print.ts';
import { describeText } from '../../mapping/import/unwrap.ts';
import type { Command, Invocation } from '../command.ts';
import type { Output } from '../output.ts';

export const command: Command = {
  args: '[FILE]',
  summary: 'Print a defineIndex for an existing mapping, legacy ones included. "-" is standard input.',
  flags: {
    index: { value: 'NAME', help: 'Read this index or alias from the engine, instead of a file.' },
    name: { value: 'NAME', help: "The definition's name. Defaults to the index's, or the file's." },
  },
  async run({ args: [file], text, output, cluster }) {
    const [live, name] = [text('index'), text('name')];
    if (!file === !live)
      throw new ConfigError('Give either a FILE, or --index NAME to read from the engine.');
    const described = file
      ? describeText(await read(file), file)
      : [await describeLive(cluster(), `${live}`)];

    // The generations of one index share a name, and the newest speaks for them.
    const byName = new Map(
      described
        .toSorted((one, other) => (`${one.name}` < `${other.name}` ? -1 : 1))
        .map((index) => [name ?? nameFrom(index.name ?? stem(`${file}`)), index]),
    );
    if (name && new Set(described.map((index) => nameFrom(index.name ?? ''))).size > 1) {
      throw new ConfigError(`--name names one index, but there are ${described.length}. Leave it out.`);
    }
    const imported = [...byName].map(([indexName, index]) => importIndex(indexName, index));
    const notes = (kind: 'changed' | 'dropped'): string[] =>
      imported.flatMap((one) =>
        one[kind].map((note) => (imported.length > 1 ? `${one.index.name}: ${note}` : note)),
      );
    const [changed, dropped] = [notes('changed'), notes('dropped')];
    const obstacles: string[] = [];
    for (const { index } of imported) {
      const found = await obstaclesTo(index, live || process.env.TAILRACE_URL ? cluster : undefined, output);
      for (const one of found) obstacles.push(imported.length > 1 ? `${index.name}: ${one}` : one);
    }
    const code = printModule(imported.map(({ index }) => index));
    output.result({ code, changed, dropped, obstacles }, code.split('\n'));
    for (const note of changed) output.note(`Changed: ${note}.`);
    for (const note of dropped) output.note(`Not carried over: ${note}.`);
    for (const note of obstacles) output.note(`Before it applies: ${note}`);
    return true;
  },
};

async function obstaclesTo(
  index: IndexDefinition,
  cluster: Invocation['cluster'] | undefined,
  output: Output,
): Promise<string[]> {
  const needs = needsOf(index);
  try {
    return needs.length > 0 || !cluster ? needs : await refusalsBy(cluster().engine, index);
  } catch (error) {
    output.note(`"${index.name}" was not tried on the engine. ${messageOf(error)}`);
    return [];
  }
}

async function read(file: string): Promise<string> {
  const bytes = await buffer(textBytes(file === '-' ? process.stdin : createReadStream(file))).catch(
    (error) => {
      throw new ConfigError(
        `Cannot read ${file}: ${messageOf(error)}. For an index in the engine, use --index.`,
      );
    },
  );
  if (!isUtf8(bytes)) throw new ConfigError(`${file} is neither UTF-8 nor UTF-16. Save it as UTF-8.`);
  return new TextDecoder().decode(bytes);
}

function stem(file: string): string {
  return basename(file).replace(/\..*/, '');
}

const nameFrom = (text: string): string => indexNameFor(text, 'imported');
