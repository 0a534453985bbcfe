import { type Engine, path } from '../../engine/engine.ts';
import type { JsonObject } from '../../json/object.ts';
import { canonical } from '../../mapping/canonical.ts';
import type { Rendered } from '../../mapping/render.ts';
import { slicesOf } from '../../slices.ts';
import type { Control } from '../../store/control.ts';
import { findControl } from '../../store/control-index.ts';
import { aliasName, backingIndex, controlAlias, ledgerAlias, ownPattern } from '../../store/names.ts';
import { partsOf } from '../../store/seals.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { count, refresh } from '../documents/search.ts';
import { holdersOf, unlistedOwn } from './ownership.ts';

/** An index as the engine has it, with flat settings. */
export interface ActualIndex extends Rendered {
  aliases: Record<string, JsonObject>;
}

export type ActualIndices = Record<string, ActualIndex | undefined>;

/** The control document and the cluster, at one moment. */
export interface Inventory {
  control?: Control;
  /** Those that the control document names, and whichever hold one of Tailrace's aliases. */
  indices: ActualIndices;
  /** Those that Tailrace made and that have been in use, though the control document knows nothing of them. */
  unaccounted: string[];
}

/** Keeps a request's line within the engine's 4 KB. */
const NAMES_AT_ONCE = 15;

/** Each name may be an index, an alias or a pattern. One that matches nothing is left out. */
export async function readIndices(engine: Engine, names: readonly string[]): Promise<ActualIndices> {
  const query = { flat_settings: true, ignore_unavailable: true, expand_wildcards: 'all' };
  const indices: ActualIndices = Object.create(null);
  for (const some of slicesOf(names, NAMES_AT_ONCE))
    Object.assign(indices, await engine.request('GET', path`/${some}`, { query }));
  return indices;
}

/** Looks again if the control document changes meanwhile, so that another runner's step is no disagreement. */
export async function takeInventory(context: IndexContext): Promise<Inventory> {
  for (let before = await controlOrFailure(context); ; ) {
    const seen = await lookAround(context, before.control);
    const after = await controlOrFailure(context);
    if (listsOf(before.control) === listsOf(after.control)) {
      // An alias that leads to two indices cannot be read. That is a disagreement, which the caller names.
      if (after.failure && holdersOf(seen.indices, controlAlias(context.cluster.prefix)).length < 2)
        throw after.failure;
      return { ...seen, control: after.control };
    }
    before = after;
  }
}

function controlOrFailure({
  cluster,
  index,
}: IndexContext): Promise<{ control?: Control; failure?: unknown }> {
  return findControl(cluster, index.name).then(
    (control) => ({ control }),
    (failure) => ({ failure }),
  );
}

function listsOf(control: Control | undefined): string {
  const { generations, rebuild, standby, retired, adopted, lastNumber, seals } = control ?? {};
  const lists = [generations?.map(({ number }) => number), standby?.number, retired, adopted, lastNumber];
  return canonical([...lists, rebuild?.target.number, rebuild?.phase, seals]);
}

async function lookAround(
  context: IndexContext,
  control: Control | undefined,
): Promise<Omit<Inventory, 'control'>> {
  const { cluster, index } = context;
  const { engine, prefix } = cluster;
  const aliases = [index.name, ...Object.keys({ ...control?.aliases, ...index.aliases })];
  const indices = await readIndices(engine, [
    ownPattern(prefix, index.name),
    controlAlias(prefix),
    backingIndex(controlAlias(prefix)),
    ...aliases.map((name) => aliasName(prefix, name)),
  ]);
  const named = control && [
    ...partsOf(prefix, index.name, control).map(({ name }) => name),
    ...control.retired.map((one) => nameOf(context, one)),
    ...(control.released ?? []),
  ];
  Object.assign(indices, await readIndices(engine, named?.filter((name) => !indices[name]) ?? []));

  const ledger = backingIndex(ledgerAlias(prefix, index.name));
  const unaccounted: string[] = [];
  for (const name of [
    ...unlistedOwn(context, control, indices),
    ...(!control && indices[ledger] ? [ledger] : []),
  ]) {
    const wasInUse = indices[name]?.aliases[aliasName(prefix, index.name)]?.is_write_index;
    if (wasInUse || !(await isEmpty(engine, name, indices))) unaccounted.push(name);
  }
  return { indices, unaccounted };
}

/** An index that is closed or blocked may hold anything. */
export async function isEmpty(engine: Engine, name: string, indices: ActualIndices): Promise<boolean> {
  const settings = indices[name]?.settings ?? {};
  if (settings['index.verified_before_close'] || settings['index.blocks.read'] === 'true') return false;
  await refresh(engine, [name]);
  return (await count(engine, [name])) === 0;
}
