import * as z from 'zod';
import { ConfigError } from '../errors.ts';
import { firstMistake, only } from './checks.ts';
import { EMBEDDER, type Embedder } from './embedder.ts';
import { type AnyField, createField, type Fields } from './field.ts';

export interface EmbeddingParameters {
  /** Cuts a long text into chunks, each with a vector of its own. Without it, the whole text has one. */
  chunk?: {
    /** The most characters in a chunk. */
    size: number;
    /** Where a paragraph has to be cut, how many characters the next chunk may repeat. Defaults to none. */
    overlap?: number;
  };
  /** The model that this one replaces, for as long as an index holds its vectors. */
  previous?: Embedder | readonly Embedder[];
}

const SMALLEST_CHUNK = 16;
const NOT_A_MODEL = 'Give the result of embedder().';
const MODEL = z.custom((value) => EMBEDDER.required().safeParse(value).success, NOT_A_MODEL);

const PARAMETERS = z.object({
  model: MODEL,
  previous: z.array(MODEL),
  chunk: only({ size: z.int().min(SMALLEST_CHUNK), overlap: z.int().nonnegative().optional() })
    .refine(({ size, overlap = 0 }) => overlap <= size / 2, 'Make the overlap at most half the size.')
    .optional(),
});

/** To the engine and to queries it is a text field. Its vectors are stored beside it. */
export function embeddingField(
  model: Embedder,
  { chunk, previous: given = [], fields, ...text }: EmbeddingParameters & { fields?: Fields } = {},
): AnyField {
  const previous = [given].flat();
  const mistake = firstMistake(PARAMETERS, { model, previous, chunk });
  if (mistake) throw new ConfigError(`field.embedding(): ${mistake}`);
  if (previous.some(({ name, dims }) => name === model.name && dims === model.dims)) {
    throw new ConfigError(
      `field.embedding(): \`previous\` has the model's own name and dims, so their vectors could not be told apart. Rename the new one.`,
    );
  }
  const chunking = chunk && { size: chunk.size, overlap: chunk.overlap ?? 0 };
  return createField('text', text, fields, { model, previous, chunking });
}
