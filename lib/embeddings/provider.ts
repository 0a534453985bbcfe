import pLimit, { type LimitFunction } from 'p-limit';
import { delayAfter, type Patience } from '../backoff.ts';
import { messageOf, Rejection, TailraceError } from '../errors.ts';
import type { Embedder } from '../mapping/embedder.ts';
import type { Cluster } from '../store/cluster.ts';
import { pause } from '../timeouts.ts';
import { callModel, Stalled, Throttled } from './call.ts';

/** The batch for which texts are embedded. */
export interface Errand extends Patience, Pick<Cluster, 'meter'> {
  /** The models that it has given up on, with the reason. Their other texts are not tried. */
  outages: Map<Embedder, TailraceError>;
  /** A call may take half of this, so that the documents which need none are still finished. */
  remainingMs?(): number;
}

type Answer = number[] | TailraceError;

/** What all of a process's calls to one model share. */
interface Gate {
  limit: LimitFunction;
  /** After throttling, no call starts before this. */
  opensAt: number;
}

const gates = new WeakMap<Embedder, Gate>();

const THROTTLED_ATTEMPTS = 8;
/** One failed call may be the fault of its texts. This many in a row are not. */
const FAILURES_OF_AN_OUTAGE = 3;

/** Each text's vector, or why it has none. Only a `Rejection` is the text's own fault. It never throws. */
export async function embedAll(model: Embedder, texts: readonly string[], errand: Errand): Promise<Answer[]> {
  const gate = gates.get(model) ?? { limit: pLimit(model.concurrency), opensAt: 0 };
  gates.set(model, gate);
  let failures = 0;

  async function attempt(batch: readonly string[]): Promise<Answer[] | TailraceError> {
    try {
      const answers = await untilAdmitted(model, batch, gate, errand);
      failures = 0;
      errand.meter?.({ embedded: batch.length, characters: lengthOf(batch), reused: 0 });
      return answers;
    } catch (thrown) {
      const error = thrown instanceof TailraceError ? thrown : cutOff(model, thrown);
      if (error instanceof Rejection || errand.signal?.aborted) return error;
      if (error instanceof Stalled || error instanceof Throttled || ++failures >= FAILURES_OF_AN_OUTAGE)
        errand.outages.set(model, error);
      return error;
    }
  }

  async function embed(batch: readonly string[]): Promise<Answer[]> {
    const result = await gate.limit(attempt, batch);
    if (Array.isArray(result)) return result;
    if (!(result instanceof Rejection) || batch.length === 1) return batch.map(() => result);
    // One text is at fault, and must not take its neighbours with it.
    const half = batch.length >> 1;
    return (await Promise.all([embed(batch.slice(0, half)), embed(batch.slice(half))])).flat(1);
  }

  return (await Promise.all(batchesOf(model, texts).map(embed))).flat(1);
}

/** When one call is throttled, all wait. */
async function untilAdmitted(
  model: Embedder,
  texts: readonly string[],
  gate: Gate,
  { outages, signal, remainingMs, attempts = THROTTLED_ATTEMPTS }: Errand,
): Promise<Answer[]> {
  for (let attempt = 1; ; attempt++) {
    while (performance.now() < gate.opensAt && !signal?.aborted && !outages.has(model))
      await pause(gate.opensAt - performance.now(), signal);
    const outage = outages.get(model);
    if (outage) throw outage;
    const withinMs = remainingMs && remainingMs() / 2;
    try {
      return await callModel(model, texts, { purpose: 'document', signal, withinMs });
    } catch (error) {
      const delay = delayAfter(attempt);
      if (!(error instanceof Throttled) || attempt >= attempts || delay > (withinMs ?? delay)) throw error;
      gate.opensAt = Math.max(gate.opensAt, performance.now() + delay);
    }
  }
}

function batchesOf({ maxTexts, maxCharacters }: Embedder, texts: readonly string[]): string[][] {
  const batches: string[][] = [];
  let room = 0;
  for (const text of texts) {
    const last = batches.at(-1);
    if (last && last.length < maxTexts && text.length <= room) last.push(text);
    else {
      batches.push([text]);
      room = maxCharacters;
    }
    room -= text.length;
  }
  return batches;
}

export function lengthOf(texts: readonly string[]): number {
  return texts.reduce((sum, text) => sum + text.length, 0);
}

function cutOff({ name }: Embedder, cause: unknown): TailraceError {
  return new TailraceError(`The model "${name}" was cut off: ${messageOf(cause)}.`, { cause });
}
