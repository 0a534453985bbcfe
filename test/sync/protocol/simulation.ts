import { defineIndex, defineSync, field, transformer } from 'tailrace';
import { vi } from 'vitest';
import * as z from 'zod';
import { blueprintOf } from '../../../lib/maintenance/indices/blueprint.ts';
import { ensureControl } from '../../../lib/maintenance/indices/own-indices.ts';
import { tidy } from '../../../lib/maintenance/indices/tidy.ts';
import { identitiesOf } from '../../../lib/maintenance/plan/differences.ts';
import { stepRebuild } from '../../../lib/maintenance/rebuild/advance.ts';
import { startRebuild } from '../../../lib/maintenance/rebuild/start.ts';
import { nextJob } from '../../../lib/maintenance/reconcile/jobs.ts';
import { takeTurn } from '../../../lib/maintenance/reconcile/turn.ts';
import { addGeneration } from '../../../lib/maintenance/rollover/rollover.ts';
import { readControl, updateControl } from '../../../lib/store/control-index.ts';
import { indexName } from '../../../lib/store/names.ts';
import { syncMessages } from '../../../lib/sync/messages.ts';
import { reloadRows } from '../../../lib/sync/reload.ts';
import { embeddedIndex, textOf } from './flaky-model.ts';
import { createModelEngine } from './model-engine.ts';
import { createScheduler, type Turn } from './scheduler.ts';

export interface Scenario {
  seed: number;
  /** In commit order. A null routing deletes the row. Without a value, each change has another. */
  history: (
    | { key: string; routing: string | null; value?: number; home?: string }
    | { truncate: 'ranked' | 'unranked' }
  )[];
  order: 'log' | 'reload';
  lifecycle?: 'rebuild' | 'rebuild from the database' | 'rollover';
  /** The rebuild from the database comes with a deploy that routes every document elsewhere. */
  reroutes?: boolean;
  /** With `backfill`, the first change has no event. An abandoned one dies after its claims, and never resumes. */
  extra?: 'backfill' | 'abandoned backfill' | 'repair';
  losesWrites?: boolean;
  /** The rows are in a family, and each change names its table as `home`. Only backfills read rows, or workers too. */
  family?: 'unread' | 'read';
  /** Documents have an embedding. A new model comes with the rebuild, while workers of the old one still run. */
  model?: 'one' | 'a new one';
}

const plain = defineIndex('things', { fields: { value: field.long() } });
const row = z.object({ routing: z.string(), value: z.number() });
const CHAOTIC_STEPS = 400;
/** Reconcile makes many more requests than a worker. */
const CHAOTIC_STEPS_WITH_RECONCILE = 1200;
const REROUTED = { a: 'b', b: 'c', c: 'a' };

/** A truncate as Canal or DMS tell it, with no place in the log. */
const unranked = {
  name: 'unranked',
  recognises: (body) => body.emptied,
  decode: () => [{ op: 'reject', type: 'things', reason: 'truncated', emptied: true }],
};

/** Plays a history through the real protocol, and returns what each index should hold and what it does. */
export async function simulate({
  seed,
  history,
  order,
  lifecycle,
  reroutes,
  extra,
  losesWrites,
  family,
  model: embeds,
}: Scenario) {
  const isFilled = lifecycle === 'rebuild from the database';
  const reconciles = isFilled || history.some(({ truncate }) => truncate);
  let isRerouted = false;
  const scheduler = createScheduler(seed);
  const { random, pick } = scheduler;
  const model = createModelEngine(scheduler, losesWrites);
  const table = new Map();
  const homes = new Map();
  let unchanged = 0;
  const observe = {
    unchanged(count) {
      unchanged += count;
    },
  };

  let heldBack = 0;
  let deployedShare = 0;
  const isModelsFault = (reason = '') => !!embeds && /model/.test(reason) && ++heldBack > 0;

  const hasNewestModel = ({ index }) =>
    embeds !== 'a new one' || index.fields.text.embedding.model.name === 'new';

  function contextFor(turn: Turn, reads = family !== 'unread') {
    const index = embeds ? embeddedIndex(random() < deployedShare, scheduler, turn) : plain;
    const document = ({ value }) => (embeds ? { value, text: textOf(value) } : { value });
    const read = async (_, keys) => {
      await turn();
      return keys.flatMap(([key]) => table.get(key) ?? []);
    };
    const scan = async (_, { after, limit }) => {
      await turn();
      return ['1', '2'].flatMap((key) => (key > (after?.[0] ?? '') && table.get(key)) || []).slice(0, limit);
    };
    const routing = isRerouted ? (one) => REROUTED[one.routing] : (one) => one.routing;
    const options = { index, key: 'id', row, order, from: reads ? { read, scan } : undefined, routing };
    const sync = defineSync({
      reconcile: reconciles,
      formats: [unranked],
      transformers: [transformer(family ? 'things_*' : 'things', { ...options, document })],
    });
    return { cluster: { engine: model.for(turn), prefix: '' }, sync, index, observe };
  }
  const direct = contextFor(async () => {});
  const blueprintFor = (context) => blueprintOf(context, { product: 'opensearch', version: '2.19.0' });
  await addGeneration(direct, await ensureControl(direct), blueprintFor(direct));
  if (embeds === 'a new one') deployedShare = 0.7;
  await updateControl(direct.cluster, plain.name, (control) => ({
    ...control,
    identities: identitiesOf(direct),
  }));
  await tidy(direct);

  const sent = [];
  const unacknowledged = new Set();
  let committed = 0;
  /** Stuck in the queue, perhaps until reconcile is done. */
  const stragglers = [];
  function send(body: string) {
    sent.push({ id: String(sent.length), body });
    unacknowledged.add(sent.at(-1));
  }
  const emit = (event: object) =>
    reconciles && random() < 0.2 ? stragglers.push(JSON.stringify(event)) : send(JSON.stringify(event));
  function catchUp() {
    stragglers.splice(0).forEach(send);
    scheduler.thaw();
  }
  function commit() {
    const { key: id, routing, value = committed + 1, truncate, home = 'things' } = history[committed];
    committed++;
    const source = { connector: 'mysql', db: 'shop', table: home, file: 'log.1', pos: committed, row: 1 };
    if (truncate) {
      table.clear();
      return emit(truncate === 'ranked' ? { op: 't', source } : { emptied: true });
    }
    const image = routing === null ? { id } : { id, routing, value };
    const left = table.has(id) && homes.get(id) !== home ? homes.get(id) : undefined;
    const isInsert = routing !== null && (!table.has(id) || !!left);
    homes.set(id, home);
    if (routing === null) table.delete(id);
    else table.set(id, image);
    if (extra === 'backfill' && committed === 1) return;
    const event = routing === null ? { op: 'd', before: image } : { op: isInsert ? 'c' : 'u', after: image };
    emit({ before: null, after: null, source, ...event });
    // A row that moves leaves its old table before it enters the new one, or after.
    if (left)
      emit({
        op: 'd',
        before: { id },
        after: null,
        source: { ...source, table: left, row: pick([0, 2, 2]) },
      });
  }

  // A crash brings a worker's messages back, even those that another has acknowledged meanwhile.
  const inFlight = new Set();
  // A second copy of a frozen worker's message would mend what that worker then does wrong.
  const isExclusive = losesWrites || (reconciles && random() < 0.5);
  function deliver(due) {
    // If a second copy of the lost write's own message sees that write, nothing mends it: a limit that the docs name.
    const batch = isExclusive ? due.filter((one) => !inFlight.has(one)) : due;
    for (const one of batch) inFlight.add(one);
    return scheduler.spawn(
      async (turn) => {
        const outcomes = await syncMessages(contextFor(turn), batch);
        await turn();
        outcomes.forEach((outcome, at) => {
          inFlight.delete(batch[at]);
          if (outcome.status === 'applied' || outcome.status === 'stale') unacknowledged.delete(batch[at]);
          else if (isModelsFault(outcome.reason)) unacknowledged.add(batch[at]);
          else throw new Error(outcome.reason);
        });
      },
      { onCrash: () => batch.map((one) => [unacknowledged.add(one), inFlight.delete(one)]) },
    );
  }

  let reloadOwed = extra === 'backfill';
  const copies = [];
  const reload = () =>
    scheduler.spawn(
      async (turn) => {
        const context = contextFor(turn, true);
        const { engine } = context.cluster;
        if (extra === 'abandoned backfill') {
          context.cluster.engine = {
            request: (...request) =>
              request[1] === '/_bulk' ? Promise.reject(new Error('died')) : engine.request(...request),
          };
        }
        const seen = [...copies];
        const reloads = ['1', '2'].map((key) => ({
          key: [key],
          row: table.get(key),
          copies: key === '1' ? seen : [],
        }));
        const outcomes = await reloadRows(context, context.sync.transformers[0], reloads);
        const isHeld = outcomes.some(({ reason }) => isModelsFault(reason));
        if (!isHeld && outcomes.some(({ reason = 'died' }) => reason !== 'died'))
          throw new Error(JSON.stringify(outcomes));
        if (isHeld) reloadOwed = extra !== 'abandoned backfill';
        else if (seen.length === copies.length) reloadOwed = false;
      },
      {
        onCrash: () => {
          reloadOwed = extra !== 'abandoned backfill';
        },
      },
    );
  function plantDrift() {
    const copy = { index: model.behind('things').at(-1), routing: pick(['a', 'b', 'c']), version: 2 ** 50 };
    model.write('index', { _index: copy.index, _id: '1', ...copy }, { value: 'by hand' });
    copies.push(copy);
    reloadOwed = true;
  }

  let starts = 0;
  const maintain = () =>
    scheduler.spawn(
      async (turn) => {
        const context = contextFor(turn);
        const control = await readControl(context.cluster, plain.name);
        const blueprint = blueprintFor(context);
        if (lifecycle === 'rollover') return starts++ < 3 && addGeneration(context, control, blueprint);
        if (!control.rebuild && !control.standby && hasNewestModel(context))
          await startRebuild(context, control, blueprint, { fromDatabase: isFilled });
        await stepRebuild(context).catch((error) => isModelsFault(error.message) || Promise.reject(error));
      },
      { onCrash: () => {} },
    );

  // Without the lease, so that runs overlap; and a row at a time, so that the second goes through the queue.
  const jobs = new Set();
  const jobIn = (control, { sync }) => nextJob(control, sync.transformers, {}, Date.now());
  const reconcile = () =>
    scheduler.spawn(
      async (turn) => {
        const context = contextFor(turn);
        const enqueue = async (bodies) => turn().then(() => bodies.forEach(send));
        const reconciler = { worker: { ...context, enqueue }, pipeline: {}, rate: 1 };
        for (let isIdle = false; !isIdle; ) {
          const control = await readControl(context.cluster, plain.name);
          const job = jobIn(control, context);
          if (!job || !hasNewestModel(context)) return;
          const { state, message } = await takeTurn(reconciler, context, control, job, async () => {});
          if (state === 'failed') throw new Error(message);
          if (state === 'done') jobs.add(job.kind);
          isIdle = state === 'running';
        }
      },
      { onCrash: () => {} },
    );

  commit();
  if (extra === 'repair') plantDrift();
  for (let step = 0; step < (reconciles ? CHAOTIC_STEPS_WITH_RECONCILE : CHAOTIC_STEPS); step++) {
    const dice = random();
    if (dice < 0.02 && committed === history.length && unacknowledged.size === 0 && scheduler.isIdle()) break;
    const hasRoom = scheduler.size() < 5;
    // A fill waits for the workers of the earlier configuration.
    if (reroutes && committed > 1 && unacknowledged.size === 0 && scheduler.isIdle()) isRerouted = true;
    const mayRebuild = !reroutes || isRerouted;
    // Now and then an acknowledged message comes again; never so often that it hides what a crash left behind.
    const due = () => pick(random() < 0.1 ? sent : [...unacknowledged]) ?? [];
    if (dice < 0.03) committed < history.length && (!reconciles || random() < 0.25) && commit();
    else if (dice < 0.09)
      hasRoom && (await deliver([...new Set([due(), random() < 0.3 ? due() : []].flat())]));
    else if (dice < 0.1) scheduler.crash();
    else if (dice < 0.3) model.forgetDeletes();
    else if (dice < 0.315) lifecycle && mayRebuild && hasRoom && (await maintain());
    else if (dice < 0.322) extra && hasRoom && (await reload());
    else if (dice < 0.335 && reconciles) scheduler.size() < 3 && (await reconcile());
    else if (dice < 0.345 && reconciles && mayRebuild) scheduler.hasFrozen() || scheduler.freeze();
    else if (dice < 0.3455 && reconciles) catchUp();
    else await scheduler.step(0.1);
  }

  while (committed < history.length) commit();
  deployedShare = Math.ceil(deployedShare);
  for (;;) {
    while (!scheduler.isIdle()) await scheduler.step(0);
    const control = await readControl(direct.cluster, plain.name);
    const rebuild = control.rebuild || ((isFilled || embeds === 'a new one') && !control.standby);
    const job = jobIn(control, direct);
    isRerouted = !!reroutes;
    const isQuiet = [...unacknowledged].every((one) => isExclusive && inFlight.has(one));
    if (isQuiet && !reloadOwed && !rebuild && !job) {
      if (stragglers.length === 0 && !scheduler.hasFrozen()) break;
      model.forgetDeletes();
      catchUp();
    }
    // Reconcile waits for a receipt that a frozen worker owes or a late duplicate has replaced, until it gives up.
    if (job && isQuiet) vi.advanceTimersByTime(60_000);
    if (job) await reconcile();
    if (unacknowledged.size > 0) await deliver([...unacknowledged]);
    if (reloadOwed) await reload();
    if (rebuild) await maintain();
  }

  const { standby } = await tidy(direct);
  const contents = (names) =>
    names
      .flatMap(model.documentsIn)
      .map(({ _id, _routing, _source }) => ({ id: _id, routing: _routing, ..._source }))
      .sort((a, b) => a.id - b.id);
  return {
    unchanged,
    heldBack,
    jobs,
    truth: [...table.values()]
      .map((one) => (reroutes ? { ...one, routing: REROUTED[one.routing] } : one))
      .sort((a, b) => a.id - b.id),
    searched: contents(model.behind('things')),
    standby: standby && contents([indexName('', plain.name, standby.number)]),
  };
}
