import { setImmediate } from 'node:timers/promises';
import { seeded } from '../../support/random.ts';

interface Actor {
  /** Absent for the engine's own tasks, which do not crash. */
  onCrash?(): void;
  /** How often it is picked. A low one stands for a slow network or a paused function. */
  speed: number;
  waiting: (() => void)[];
}

export interface Turn {
  (): Promise<void>;
  /** The actor's next turn is its last: `effect` happens, and it crashes. */
  crash?(effect: () => void): Promise<never>;
}

const SPEEDS = [1, 1, 1, 0.2, 0.02, 0.002];

/** Runs actors one step at a time, in an order that only the seed decides. */
export function createScheduler(seed: number) {
  const random = seeded(seed);
  const pick = <T>(items: readonly T[]) => items[Math.floor(random() * items.length)] as T;
  const actors = new Set<Actor>();
  const frozen = new Set<Actor>();
  const errors: unknown[] = [];

  function kill(actor: Actor | undefined) {
    actors.delete(actor);
    actor?.onCrash?.();
  }

  return {
    random,
    pick,
    isIdle: () => actors.size === 0,
    size: () => actors.size,

    /** `work` calls `turn` before each effect, and goes on when it is picked. */
    async spawn(work: (turn: Turn) => Promise<unknown>, { onCrash }: Pick<Actor, 'onCrash'> = {}) {
      const actor: Actor = { onCrash, speed: pick(SPEEDS), waiting: [] };
      actors.add(actor);
      const turn: Turn = () => new Promise((resolve) => actor.waiting.push(resolve));
      turn.crash = (effect) => {
        actor.onCrash = () => [effect(), onCrash?.()];
        return new Promise(() => actor.waiting.unshift(() => kill(actor)));
      };
      work(turn)
        .catch((error) => errors.push(error))
        .finally(() => actors.delete(actor));
      await setImmediate();
    },

    /** Lets one actor take a step. With `patience`, a slow one may be passed over even if it is alone. */
    async step(patience: number) {
      let remaining = random() * [...actors].reduce((sum, { speed }) => sum + speed, patience);
      const actor = [...actors].find(({ speed }) => {
        remaining -= speed;
        return remaining < 0;
      });
      if (!actor) return;
      if (random() < 0.25) actor.speed = pick(SPEEDS);
      actor.waiting.shift()?.();
      await setImmediate();
      if (errors.length > 0) throw errors[0];
    },

    /** One actor stands still, and is not counted, until `thaw`. */
    freeze() {
      const actor = pick([...actors].filter(({ onCrash }) => onCrash));
      if (actors.delete(actor)) frozen.add(actor);
    },
    hasFrozen: () => frozen.size > 0,
    thaw() {
      for (const actor of frozen) actors.add(actor);
      frozen.clear();
    },

    /** The actor never gets another turn. */
    crash: () => kill(pick([...actors].filter(({ onCrash }) => onCrash))),
  };
}

export type Scheduler = ReturnType<typeof createScheduler>;
