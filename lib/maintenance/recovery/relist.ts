import { transformersOf } from '../../config/sync.ts';
import { path } from '../../engine/engine.ts';
import { identify } from '../../engine/info.ts';
import { TailraceError } from '../../errors.ts';
import { canonical } from '../../mapping/canonical.ts';
import { fingerprint } from '../../mapping/fingerprint.ts';
import { allTargets, type Control, type Generation } from '../../store/control.ts';
import { updateControl } from '../../store/control-index.ts';
import { debtsFor, owing } from '../../store/debts.ts';
import { aliasName, writeAlias } from '../../store/names.ts';
import { originalKey } from '../../store/seals.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { count, refresh } from '../documents/search.ts';
import { ledgerOf } from '../entries.ts';
import { blueprintOf, putPipeline } from '../indices/blueprint.ts';
import { createNext, createNumbered } from '../indices/numbered.ts';
import { ensureLedger } from '../indices/own-indices.ts';
import { deleteStrays } from '../proof/destructive.ts';
import { type ActualIndices, readIndices, takeInventory } from '../proof/inventory.ts';
import { holdersOf, markOf, ownNumber, sealsFor } from '../proof/ownership.ts';
import { cancelTask } from '../tasks.ts';
import { type Choice, chooseGenerations, type Evidence } from './generations.ts';
import { refuseTakenName } from './reclaim.ts';

/** Writes the control document anew from what the cluster has. Any index that it stops listing is kept. */
export async function relist(
  context: IndexContext,
  control: Control,
  indices: ActualIndices,
  isOutdated: boolean,
): Promise<void> {
  const { cluster, index } = context;
  const blueprint = blueprintOf(context, await identify(cluster.engine));
  const evidence = { context, control, isOutdated, indices, blueprint, now: Date.now() };
  const inLedger = await newestInLedger(context, indices);
  const numbers = Object.keys(indices).map((name) => ownNumber(context, indices, name) ?? 0);
  let lastNumber = Math.max(control.lastNumber, inLedger, ...numbers);

  const generations: Generation[] = [];
  for (const { lost, ...generation } of orAdoption(evidence, chooseGenerations(evidence), inLedger)) {
    const number = lost ? await recreate(evidence, generation, lastNumber) : generation.number;
    lastNumber = Math.max(lastNumber, number);
    generations.push({ ...generation, number });
  }
  const { rebuild } = control;
  if (rebuild?.task) await cancelTask(cluster.engine, rebuild.task);
  if (rebuild && generations.some(({ number }) => number === rebuild.target.number))
    await cluster.engine.request('PUT', path`/${nameOf(context, rebuild.target)}/_settings`, {
      body: rebuild.restore,
    });
  const live = await readIndices(
    cluster.engine,
    generations.map((one) => nameOf(context, one)),
  );
  for (const actual of Object.values(live).slice(-1)) if (actual) await ensureLedger(context, actual);

  const now = { ...(await takeInventory(context)).indices, ...live };
  const stored = await updateControl(cluster, index.name, (current) => {
    if (canonical(current.seals) !== canonical(control.seals)) return undefined;
    const next = relisted(evidence, current, generations, lastNumber);
    return { ...next, seals: sealsFor(context, next, now) };
  });
  if (!stored) throw new TailraceError(`Someone else is recovering index "${index.name}". Run this again.`);
}

function relisted(
  evidence: Evidence,
  control: Control,
  generations: Generation[],
  lastNumber: number,
): Control {
  const { context, isOutdated, indices, now } = evidence;
  const { rebuild, pruning } = control;
  const isLive = (name: string): boolean => generations.some((one) => nameOf(context, one) === name);
  const isAdopted = (name: string): boolean =>
    generations.length === 0 &&
    !!indices[name]?.aliases[aliasName(context.cluster.prefix, context.index.name)];
  const listed = [...allTargets(control), ...control.retired].map((one) => nameOf(context, one));
  const kept = Object.keys(indices).filter(
    (name) =>
      (listed.includes(name) || ownNumber(context, indices, name)) && !isLive(name) && !isAdopted(name),
  );
  const ended = [...control.dropped, ...control.generations.map(({ id }) => ({ generation: id, at: now }))];
  // A document that was lost or restored does not know how far the ledger has been pruned since.
  const mayBePruned = now - context.sync.timing.ledgerRetention;
  const through = isOutdated && control.createdAt <= mayBePruned ? mayBePruned : pruning?.through;
  const fits = generations.at(-1)?.definition === fingerprint(context.index);
  return {
    ...owing(control, debtsFor(transformersOf(context.sync, context.index), 'repair', 'recovered'), now),
    generations,
    lastNumber,
    rebuild: undefined,
    standby: undefined,
    adopted: undefined,
    released: rebuild?.adopts?.filter((name) => !isOutdated && !rebuild.blockedBefore?.includes(name)),
    retired: [],
    dropped: ended.filter(({ generation }) => !generations.some(({ id }) => id === generation)),
    definitions: [...new Set([...control.definitions, ...(fits ? [fingerprint(context.index)] : [])])],
    pruning: through === undefined ? undefined : { through, announcedAt: now, finished: true },
    ttl: undefined,
    // Only those of the originals still hold: an index that has replaced one must keep its write block.
    seals: Object.fromEntries(
      Object.entries(control.seals ?? {}).filter(([key]) => key.startsWith(originalKey(''))),
    ),
    recovering: {},
    recovered: { at: now, kept: kept.sort() },
  };
}

/** None, where somebody has put an index of their own in the place of a generation: that one must stay searched. */
function orAdoption(
  { context, control, indices, now }: Evidence,
  chosen: Choice[],
  inLedger: number,
): Choice[] {
  const main = aliasName(context.cluster.prefix, context.index.name);
  if (indices[main] && chosen.some(({ lost }) => !lost)) refuseTakenName(context, main);
  const isChosen = (name: string): boolean =>
    chosen.some((one) => !one.lost && nameOf(context, one) === name);
  const theirs = holdersOf(indices, main).filter(
    (name) => !isChosen(name) && !ownNumber(context, indices, name),
  );
  const areAllSearched =
    chosen.length > 0 && chosen.every((one) => !one.lost && indices[nameOf(context, one)]?.aliases[main]);
  if (theirs.length > 0 && !areAllSearched) return [];
  if (chosen.length > 0 || (inLedger === 0 && control.lastNumber === 0)) return chosen;
  const id = Math.max(inLedger, 1);
  return [{ id, number: id, definition: fingerprint(context.index), createdAt: now, lost: true }];
}

/** Empty, and under its own name unless that is taken. It keeps its id, so that events can be sent again to fill it. */
async function recreate(
  { context, control, indices, blueprint }: Evidence,
  lost: Generation,
  lastNumber: number,
): Promise<number> {
  await deleteStrays(context, indices);
  await putPipeline(context);
  const purpose = { generation: lost.id };
  const isFree = holdersOf(
    indices,
    writeAlias(context.cluster.prefix, context.index.name, lost.number),
  ).every((name) => !markOf(indices[name]));
  const same = isFree ? await createNumbered(context, control, lost.number, blueprint, purpose) : undefined;
  return (same ?? (await createNext(context, { ...control, lastNumber }, blueprint, purpose))).number;
}

/** The highest generation that an entry names. The ledger keeps no values to take a maximum of. */
async function newestInLedger(context: IndexContext, indices: ActualIndices): Promise<number> {
  const { engine } = context.cluster;
  const ledger = holdersOf(indices, ledgerOf(context));
  if (ledger.length === 0) return 0;
  await refresh(engine, ledger);
  let newest = 0;
  for (let step = 2 ** 30; step >= 1; step /= 2) {
    if ((await count(engine, ledger, { range: { 'address.generation': { gte: newest + step } } })) > 0)
      newest += step;
  }
  return newest;
}
