import { type Engine, withSignal } from '../engine/engine.ts';
import { ConfigError } from '../errors.ts';

/** An engine, and the part of its namespace that belongs to one stage. */
export interface Cluster {
  engine: Engine;
  /** Put before every index and alias name. */
  prefix: string;
  /** The name of the project that is at work, so that it cannot take another's index for its own. */
  project?: string;
  /** What `until` was given. */
  signal?: AbortSignal;
  /** Told what vectors cost, whichever path writes them. */
  meter?(cost: Cost): void;
}

/** Texts that a model was called for, their length, and texts whose vectors were at hand. */
export interface Cost {
  embedded: number;
  characters: number;
  reused: number;
}

export function prefixFrom(prefix: string = process.env.TAILRACE_PREFIX ?? ''): string {
  if (/^([a-z0-9][a-z0-9._-]{0,63})?$/.test(prefix)) return prefix;
  throw new ConfigError(
    `The prefix ${JSON.stringify(prefix)} cannot start an index name. Set TAILRACE_PREFIX to at most 64 lowercase letters, digits, ".", "_" and "-", starting with a letter or a digit.`,
  );
}

/** The same cluster, with every request ended by `signal`. */
export function until(signal: AbortSignal | undefined, cluster: Cluster): Cluster {
  return signal ? { ...cluster, signal, engine: withSignal(cluster.engine, signal) } : cluster;
}
