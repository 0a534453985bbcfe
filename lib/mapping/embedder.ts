import * as z from 'zod';
import { ConfigError } from '../errors.ts';
import { firstMistake, only, quantity } from './checks.ts';
import { type Duration, milliseconds } from './units.ts';

export interface EmbedOptions {
  /** Some models embed what is searched for otherwise than what is found. */
  purpose: 'document' | 'query';
  /** Fires when the answer is no longer waited for. */
  signal: AbortSignal;
}

type Vectors = readonly ArrayLike<number>[];

export interface EmbedderOptions {
  /** Says which vectors can be compared. Change it whenever the same text would get another vector. */
  name: string;
  /** The length of each vector. */
  dims: number;
  /**
   * Gives one vector for each text, in order. Whatever it throws has the messages retried, unless it is a
   * `Rejection`: then the text at fault is found, and only its message is rejected.
   */
  embed(texts: string[], options: EmbedOptions): Vectors | Promise<Vectors>;
  /** The most texts in one call. Defaults to 96. */
  maxTexts?: number;
  /** The most characters in one call, unless a single text has more. Defaults to 100,000. */
  maxCharacters?: number;
  /** The most calls that one process has under way. Defaults to 4. */
  concurrency?: number;
  /** How long a call is waited for. Defaults to `30s`. */
  timeout?: Duration;
}

/** A model that turns texts into vectors. */
export type Embedder = Readonly<Required<EmbedderOptions>>;

const count = z.int().positive();

export const EMBEDDER = only({
  name: z.string('Name the model, such as "minilm-l6-v2".').min(1),
  dims: z.int('Give the length of its vectors, such as 384.').positive(),
  embed: z.custom((value) => typeof value === 'function', 'Give a function from texts to their vectors.'),
  maxTexts: count.optional(),
  maxCharacters: count.optional(),
  concurrency: count.optional(),
  timeout: quantity(milliseconds),
});

/** Declares a model for `field.embedding`. Tailrace depends on no provider: `embed` calls yours. */
export function embedder(options: EmbedderOptions): Embedder {
  const mistake = firstMistake(EMBEDDER, options);
  if (mistake) throw new ConfigError(`embedder(): ${mistake}`);
  const { maxTexts = 96, maxCharacters = 100_000, concurrency = 4, timeout = '30s' } = options;
  return Object.freeze({ ...options, maxTexts, maxCharacters, concurrency, timeout });
}
