import { ConfigError } from '../errors.ts';
import type { Format } from '../events/change.ts';
import type { IndexDefinition } from '../mapping/define-index.ts';
import { type Reconcile, type ReconcileOptions, reconcileOf } from './reconcile.ts';
import { ancestorsOf } from './relations.ts';
import { type LifecycleOptions, type Timing, timingOf } from './timing.ts';
import type { Transformer } from './transformer.ts';

export interface SyncOptions {
  transformers: readonly Transformer[];
  /** Raise it when the source's positions start again. Defaults to 0. */
  epoch?: number;
  /** Formats of your own, tried before the built-in ones. */
  formats?: readonly Format[];
  lifecycle?: LifecycleOptions;
  /** Has a schedule do what needs the database: loads, repairs, and a regular comparison. */
  reconcile?: ReconcileOptions | boolean;
  /** The project's earlier name, so that it keeps its indices after a change of `name` in package.json. */
  renamedFrom?: string;
}

export interface Sync {
  readonly transformers: readonly Transformer[];
  readonly indices: readonly IndexDefinition[];
  readonly epoch: number;
  readonly formats: readonly Format[];
  readonly timing: Timing;
  readonly reconcile?: Reconcile;
  readonly renamedFrom?: string;
}

/** Declares which tables go to which indices. */
export function defineSync(options: SyncOptions): Sync {
  const { transformers, epoch = 0, formats = [], lifecycle, reconcile, renamedFrom, ...rest } = options;
  const [unknown] = Object.keys(rest);
  if (unknown)
    fail(
      `there is no option "${unknown}". The options are transformers, epoch, formats, lifecycle, reconcile, renamedFrom.`,
    );
  if (!Array.isArray(transformers) || transformers.length === 0 || !transformers.every((one) => one?.index)) {
    fail('`transformers` must list at least one result of transformer().');
  }
  if (!Number.isSafeInteger(epoch) || epoch < 0) fail('set `epoch` to a whole number, 0 or more.');
  if (
    !formats.every(
      ({ name, recognises, decode }) => name && [recognises, decode].every((f) => typeof f === 'function'),
    )
  ) {
    fail('each of `formats` needs a name, recognises(body) and decode(body).');
  }
  if (renamedFrom !== undefined && typeof renamedFrom !== 'string')
    fail("set `renamedFrom` to the project's earlier name, as text.");
  const indices = [...new Set(transformers.map(({ index }) => index))];
  checkNames(indices);
  for (const index of indices) checkPrefixes(transformers.filter((one) => one.index === index));
  return {
    transformers: transformers.map((one) => withAncestry(one, transformers)),
    indices,
    epoch,
    formats,
    timing: timingOf(lifecycle),
    reconcile: reconcileOf(reconcile, transformers),
    renamedFrom,
  };
}

function fail(mistake: string): never {
  throw new ConfigError(`defineSync: ${mistake}`);
}

function checkNames(indices: readonly IndexDefinition[]): void {
  const names = indices.flatMap((index) => [index.name, ...Object.keys(index.aliases)]);
  const twice = names.find((name, at) => names.indexOf(name) !== at);
  if (twice) fail(`two indices or aliases are named "${twice}". Share one definition, or rename one.`);
}

function checkPrefixes(sharing: readonly Transformer[]): void {
  for (const one of sharing) {
    const other = sharing.find(
      (it) => it !== one && (one.idPrefix === undefined || it.idPrefix === one.idPrefix),
    );
    if (other) {
      fail(
        `transformers "${one.type}" and "${other.type}" share index "${one.index.name}", so their ids could collide. Give each an \`idPrefix\` of its own.`,
      );
    }
  }
}

function withAncestry(child: Transformer, all: readonly Transformer[]): Transformer {
  const prefixes = ancestorsOf(child.index, child.relation ?? '').map((relation) => {
    const [first, second] = all.filter((one) => one.index === child.index && one.relation === relation);
    if (second) {
      fail(
        `"${first?.type}" and "${second.type}" are both "${relation}", so "${child.type}" cannot name its ancestor. Give each a relation of its own.`,
      );
    }
    return first?.idPrefix ?? relation;
  });
  const [parent] = prefixes;
  return parent === undefined ? child : { ...child, ancestry: { parent, root: prefixes.at(-1) ?? parent } };
}

/** The declared index with this name. */
export function indexNamed(sync: Sync, name: string): IndexDefinition {
  const index = sync.indices.find((one) => one.name === name);
  if (index) return index;
  const names = sync.indices.map((one) => one.name).join(', ');
  throw new ConfigError(`The configuration has no index ${JSON.stringify(name)}. Name one of: ${names}.`);
}

export function transformersOf({ transformers }: Sync, index: IndexDefinition): Transformer[] {
  return transformers.filter((one) => one.index === index);
}

/** Whether `reconcile` is on, and can read this transformer's rows. */
export function isReconciled({ reconcile }: Sync, { type, from }: Transformer): boolean {
  return !!reconcile && !!from && !reconcile.except.includes(type);
}

/** Whether that holds for all of the index's transformers. */
export function isLeftToReconcile(sync: Sync, index: IndexDefinition): boolean {
  return transformersOf(sync, index).every((one) => isReconciled(sync, one));
}
