import { type Draft, draftOf, inGroups } from '../../embeddings/drafts.ts';
import { createStock, type Stock } from '../../embeddings/stock.ts';
import { path } from '../../engine/engine.ts';
import { mget } from '../../engine/mget.ts';
import { TailraceError } from '../../errors.ts';
import type { JsonObject } from '../../json/object.ts';
import { parseJson } from '../../json/parse.ts';
import { declaredLayouts, EMBEDDINGS_FIELD, type Layout, layoutsIn } from '../../mapping/embeddings.ts';
import { type Target, targetsOf } from '../../store/control.ts';
import { type Address, sameAddress } from '../../store/ledger.ts';
import { writeAlias } from '../../store/names.ts';
import type { WriteContext } from './context.ts';
import { dueAt } from './operations.ts';
import { retryReason } from './reasons.ts';
import type { Write } from './write.ts';

/** Writes that are ready to be sent. */
export interface Ready {
  writes: readonly Write[];
  /** What goes to this index, or why nothing can. */
  sourceFor(write: Write, target: Target): string | TailraceError;
}

interface Drafted {
  write: Write;
  drafts: Map<Target, Draft>;
}

/**
 * Adds to each document the vectors that each of its targets holds, a group at a time. Within a group, those that
 * need no call come first. This runs after the claim, so to the protocol a model's failure is a crash.
 */
export async function* withVectors(context: WriteContext, writes: readonly Write[]): AsyncGenerator<Ready> {
  const { worker, index, control, outages } = context;
  const { signal, attempts, pace, cluster } = worker;
  const layouts = await layoutsFor(context, writes);
  function* drafted(): Generator<Drafted> {
    for (const write of writes) {
      const targets = dueAt(control, write);
      const document = targets.length > 0 ? (parseJson(write.source ?? '') as JsonObject) : {};
      yield {
        write,
        drafts: new Map(targets.map((one) => [one, draftOf(index, layouts.get(one) ?? [], document)])),
      };
    }
  }
  const draftsOf = ({ drafts }: Drafted): Draft[] => [...drafts.values()];

  for (const group of inGroups(drafted(), draftsOf)) {
    const errand = { signal, attempts, outages, remainingMs: pace?.remainingMs, meter: cluster.meter };
    const stock = createStock(index, errand);
    const unread = await takeLiveVectors(context, group, stock);
    const ready = (some: readonly Drafted[]): Ready => {
      const drafts = new Map(some.map((one) => [one.write, one.drafts]));
      return {
        writes: [...drafts.keys()],
        sourceFor: (write, target) =>
          unread.get(write) ?? stock.sourceOf(write.source ?? '', drafts.get(write)?.get(target) ?? []),
      };
    };
    const lacking = new Set(
      group.filter((one) => !unread.has(one.write) && !draftsOf(one).every(stock.covers)),
    );
    yield ready(group.filter((one) => !lacking.has(one)));
    await stock.fill([...lacking].flatMap(draftsOf));
    yield ready([...lacking]);
  }
}

/** An index with another mapping than the worker's, as around a rebuild, is asked what it holds. */
async function layoutsFor(context: WriteContext, writes: readonly Write[]): Promise<Map<Target, Layout[]>> {
  const { worker, index, control, definition } = context;
  const layouts = new Map<Target, Layout[]>();
  for (const target of new Set(writes.flatMap((write) => dueAt(control, write)))) {
    if (target.definition === definition) layouts.set(target, declaredLayouts(index.fields));
    else {
      const answer = await worker.cluster.engine.request<Record<string, { mappings?: JsonObject }>>(
        'GET',
        path`/${writeAlias(worker.cluster.prefix, index.name, target.number)}/_mapping`,
        { query: { filter_path: `*.mappings.properties.${EMBEDDINGS_FIELD}` }, signal: worker.signal },
      );
      layouts.set(target, layoutsIn(Object.values(answer ?? {})[0]?.mappings ?? {}));
    }
  }
  return layouts;
}

/** Returns those whose document could not be read. They wait, since they would be paid for twice. */
async function takeLiveVectors(
  { worker, index, control }: WriteContext,
  group: readonly Drafted[],
  stock: Stock,
): Promise<Map<Write, TailraceError>> {
  const { cluster, signal, attempts } = worker;
  const byTarget = new Map<Target, (Drafted & Address)[]>();
  for (const one of group) {
    for (const address of lastAddresses(one.write)) {
      for (const target of targetsOf(control, address.generation))
        if (!byTarget.get(target)?.push({ ...one, ...address }))
          byTarget.set(target, [{ ...one, ...address }]);
    }
  }
  const unread = new Map<Write, TailraceError>();
  for (const [target, all] of byTarget) {
    const open = all.filter(({ drafts }) => ![...drafts.values()].every(stock.covers));
    const found = await mget<JsonObject>(
      cluster.engine,
      writeAlias(cluster.prefix, index.name, target.number),
      open.map(({ write, routing }) => ({ _id: write.pending.id, routing })),
      {
        query: { _source: EMBEDDINGS_FIELD, filter_path: 'docs.found,docs._source,docs.error' },
        signal,
        attempts,
      },
    );
    open.forEach(({ write, drafts }, at) => {
      const { _source, error } = found[at] ?? {};
      if (error) unread.set(write, new TailraceError(retryReason(index.name, { status: 0, error })));
      if (_source)
        stock.takeFrom(
          _source,
          [...drafts.values()].flat().map(({ layout }) => layout),
        );
    });
  }
  return unread;
}

/** Where the document is; or was, if the worker that moved it did not get to write. */
function lastAddresses({ pending, entry, claimed }: Write): Address[] {
  const before = pending.stored?.entry;
  const known = [
    claimed ? undefined : entry.address,
    before?.address,
    before?.former.at(-1),
    ...(pending.changes[0].copies ?? []),
  ];
  return known
    .filter((one) => one !== undefined)
    .filter((one, at, all) => all.findIndex((other) => sameAddress(one, other)) === at);
}
