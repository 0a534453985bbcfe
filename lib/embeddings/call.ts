import { Rejection, TailraceError } from '../errors.ts';
import { isObject } from '../json/object.ts';
import type { Embedder, EmbedOptions } from '../mapping/embedder.ts';
import { milliseconds } from '../mapping/units.ts';
import { redactExcerpts } from '../redact.ts';
import { earlierSignal } from '../timeouts.ts';
import { answersFor, vectorOf } from './vectors.ts';

/** The provider asks for fewer calls. */
export class Throttled extends TailraceError {}
/** The provider did not answer in time. */
export class Stalled extends TailraceError {}

interface CallOptions extends Pick<EmbedOptions, 'purpose'> {
  signal?: AbortSignal;
  /** Shortens the model's own `timeout`. */
  withinMs?: number;
}

/** One call of `embed`. Gives each text's vector, or what is wrong with it. No error quotes a text. */
export async function callModel(
  model: Embedder,
  texts: readonly string[],
  { purpose, signal: outer, withinMs = Number.POSITIVE_INFINITY }: CallOptions,
): Promise<(number[] | TailraceError)[]> {
  outer?.throwIfAborted();
  const { signal, clear } = earlierSignal(Math.min(milliseconds(model.timeout), withinMs), outer);
  let stop = (): void => {};
  // `embed` may ignore its signal.
  const stopped = new Promise<never>((_, reject) => {
    stop = () => reject(signal.reason);
  });
  signal.addEventListener('abort', stop);
  let returned: unknown;
  try {
    returned = await Promise.race([model.embed([...texts], { purpose, signal }), stopped]);
  } catch (error) {
    outer?.throwIfAborted();
    throw signal.aborted ? stalled(model) : failureOf(model, texts, error);
  } finally {
    signal.removeEventListener('abort', stop);
    clear();
  }
  return answersFor(model, texts, returned).map((answer) => vectorOf(model, answer));
}

/** The vector of a text that is searched for. None if it is all zeros: the model finds nothing in the text. */
export async function embedQuery(
  model: Embedder,
  text: string,
  signal?: AbortSignal,
): Promise<number[] | undefined> {
  const [vector] = await callModel(model, [text.toWellFormed()], { purpose: 'query', signal });
  if (vector instanceof Rejection) return undefined;
  if (!Array.isArray(vector)) throw vector;
  return vector;
}

function stalled({ name }: Embedder): Stalled {
  return new Stalled(
    `The model "${name}" did not answer in time. Check its provider; if it is only slow, lower its \`maxTexts\` or raise its \`timeout\`.`,
  );
}

const LONGEST_QUOTE = 300;

function failureOf({ name }: Embedder, texts: readonly string[], cause: unknown): TailraceError {
  const errors = chainOf(cause);
  const told = errors
    .map((one) => String((isObject(one) ? one.message : one) ?? ''))
    // A wrapper often repeats its cause.
    .reduce((all, one) => (all.includes(one) ? all : `${all && `${all}: `}${one}`));
  const said = redactExcerpts(told, texts, LONGEST_QUOTE).replace(/\.$/, '') || 'no reason given';
  if (cause instanceof Rejection)
    return new Rejection(`The model "${name}" refused the text: ${said}.`, { cause });
  // Not by the message as it came: the text that it quotes may speak of anything.
  return THROTTLING.test(said) || errors.some(isThrottling)
    ? new Throttled(
        `The model "${name}" is throttled: ${said}. Raise its quota, or lower its \`concurrency\`.`,
        { cause },
      )
    : new TailraceError(`The model "${name}" failed: ${said}. Check its provider, and its credentials.`, {
        cause,
      });
}

/** An error and those that it wraps: "fetch failed" alone tells nothing. */
function chainOf(error: unknown, depth = 0): unknown[] {
  const inner = isObject(error) && depth < 3 && (error.cause ?? error.lastError ?? error.error);
  return inner ? [error, ...chainOf(inner, depth + 1)] : [error];
}

const THROTTLING = /throttl|rate.?limit|too.?many.?requests|\b429\b/i;

/** As the AWS SDK, the `ai` package and the providers' own clients tell it. */
function isThrottling(error: unknown): boolean {
  if (!isObject(error)) return false;
  const { name, status, statusCode, $metadata } = error;
  return (
    [status, statusCode, isObject($metadata) && $metadata.httpStatusCode].includes(429) ||
    THROTTLING.test(String(name))
  );
}
