import { defineIndex, embedder, field } from 'tailrace';
import { vi } from 'vitest';
import type { Scheduler, Turn } from './scheduler.ts';

const TIMEOUT_MS = 1;

/** Tells both the text and the model. */
export const vectorOf = (model: string, text: string) => [model === 'old' ? 1 : 2, Number(text.slice(1))];

/** Two values share a text, so that vectors are reused. */
export const textOf = (value: number) => `t${value >> 1}`;

/** A model that one actor calls. It fails, throttles, dawdles, and answers after its call was given up. */
function flakyModel(name: string, { random }: Scheduler, turn: Turn) {
  async function embed(texts: string[]) {
    await turn();
    const dice = random();
    if (dice < 0.1) throw new Error('503');
    if (dice < 0.15) throw new Error('429');
    if (dice < 0.25) vi.advanceTimersByTime(TIMEOUT_MS);
    for (let waited = 0; dice < 0.4 && waited < 10; waited++) await turn();
    return texts.map((text) => vectorOf(name, text));
  }
  return embedder({ name, dims: 2, embed, timeout: `${TIMEOUT_MS}ms` });
}

/** The index as one actor's code declares it: with the old model, or after the deploy of the new one. */
export function embeddedIndex(isDeployed: boolean, scheduler: Scheduler, turn: Turn) {
  const [old, next] = ['old', 'new'].map((name) => flakyModel(name, scheduler, turn));
  const text = isDeployed ? field.embedding(next, { previous: old }) : field.embedding(old);
  return defineIndex('things', { fields: { value: field.long(), text } });
}
