import type { Sync } from '../../config/sync.ts';
import { ConfigError } from '../../errors.ts';
import type { IndexDefinition } from '../../mapping/define-index.ts';
import { embeddingsIn } from '../../mapping/embeddings.ts';
import { MOST_CANDIDATES } from '../../search/meaning/requests.ts';
import { findWords } from '../../search/words/find.ts';
import { findNearest } from '../../search/words/nearest.ts';
import { aliasName } from '../../store/names.ts';
import type { Command } from '../command.ts';
import { linesOf } from '../hits/lines.ts';
import { hasColour, widthOf } from '../terminal.ts';

const DEFAULT_LIMIT = 10;

export const command: Command = {
  args: 'INDEX [TEXT...]',
  summary: 'Show the documents that hold all these words, or without words the first ones.',
  flags: {
    limit: { value: 'N', help: `Show at most this many. Default ${DEFAULT_LIMIT}.` },
    nearest: { help: 'Show the documents that are nearest in meaning instead.' },
    field: { value: 'NAME', help: 'The embedding for --nearest, if the index has several.' },
  },
  async run({ args: [name = '', ...words], output, signal, has, text: flag, number, sync, cluster }) {
    const limit = Math.ceil(number('limit') ?? DEFAULT_LIMIT);
    const text = words.join(' ');
    if (has('nearest')) checkNearest(text, limit);
    else if (has('field')) throw new ConfigError('--field names the embedding for --nearest. Add --nearest.');
    const definition = declared(await sync(), name);
    const field = has('nearest') ? embeddingOf(definition, flag('field')) : undefined;
    const { engine, prefix } = cluster();
    const index = aliasName(prefix, name);
    const found = await (field
      ? findNearest(engine, index, text, { definition, field, limit, signal })
      : findWords(engine, index, text, { limit, signal, warn: output.note }));
    output.result(found, linesOf(found, { width: widthOf(process.stdout), colour: hasColour() }));
    return true;
  },
};

function checkNearest(text: string, limit: number): void {
  if (text.trim() === '')
    throw new ConfigError('--nearest needs a text. Put it after the name of the index.');
  if (limit > MOST_CANDIDATES)
    throw new ConfigError(`--nearest shows at most ${MOST_CANDIDATES} hits. Lower --limit.`);
}

function declared({ indices }: Sync, name: string): IndexDefinition {
  const namesOf = (index: IndexDefinition): string[] => [index.name, ...Object.keys(index.aliases)];
  const found = indices.find((index) => namesOf(index).includes(name));
  if (found) return found;
  const names = new Set(indices.flatMap(namesOf));
  throw new ConfigError(
    `The configuration has no index or alias ${JSON.stringify(name)}. Name one of: ${[...names].join(', ')}.`,
  );
}

function embeddingOf({ name, fields }: IndexDefinition, given: string | undefined): string {
  const all = embeddingsIn(fields).map(([field]) => field);
  if (all.length === 0)
    throw new ConfigError(
      `${name} has no embedding. Declare one with field.embedding(), or leave out --nearest.`,
    );
  const field = given ?? (all.length === 1 ? all[0] : undefined);
  if (field && all.includes(field)) return field;
  const cause = given ? `no embedding ${JSON.stringify(given)}` : 'several embeddings';
  throw new ConfigError(`${name} has ${cause}. With --field, name one of: ${all.join(', ')}.`);
}
