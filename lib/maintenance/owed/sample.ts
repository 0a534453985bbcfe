import { keyOfId } from '../../config/ids.ts';
import type { Transformer } from '../../config/transformer.ts';
import { messageOf, Rejection } from '../../errors.ts';
import { removedFields, UNDECLARED } from '../../mapping/source.ts';
import { until } from '../../store/cluster.ts';
import type { Control } from '../../store/control.ts';
import { type Debt, debtsOf } from '../../store/debts.ts';
import { openContext } from '../../sync/protocol/context.ts';
import { digestOf } from '../../sync/protocol/digest.ts';
import { documentVersion } from '../../sync/protocol/operations.ts';
import { toDocument } from '../../sync/transform.ts';
import type { Worker } from '../../sync/worker.ts';
import { earlierSignal, pause } from '../../timeouts.ts';
import { type IndexContext, nameOf } from '../context.ts';
import { sampleIds } from '../documents/copies.ts';
import { readEntries } from '../entries.ts';
import type { Survey } from '../plan/survey.ts';
import { backfillOf } from '../reconcile/jobs.ts';
import { findRecord } from '../reconcile/record.ts';
import { idAt, keyPage } from '../rows/pages.ts';
import { type Readable, readableIn, rowsById } from '../rows/readable.ts';
import { hasDropped } from '../rows/retention.ts';
import { contentsOf } from '../verify/contents.ts';
import { type Finding, look, type Subject } from '../verify/look.ts';

/** What a sample of rows says of an index's transformers. */
export interface Sample {
  /** Those that no longer give the documents that the index holds. */
  changed: Transformer[];
  /** Owed loads that have written nothing to compare. Code from before the deploy may be starting on them right now. */
  unbegun?: Debt[];
  /** Why no sample could be taken. */
  failure?: string;
}

/** Documents from all over the index; and each transformer's first rows, which may have none. */
const SIZE = { documents: 300, rows: 100 };
/** A change that is on its way arrives within this, unless there is a backlog. Then a backfill is owed in vain. */
const LAG_MS = 1_500;
const PATIENCE_MS = 20_000;

/** Bundling changes a function's text, so a transformer is known by what it gives. */
export async function takeSample(context: IndexContext, found: Survey, control: Control): Promise<Sample> {
  const { sync, index } = context;
  const transformers = readableIn(sync, index);
  const searched = control.generations.at(-1);
  // After a fill, the new index is compared with every row anyway.
  if (transformers.length === 0 || !searched || control.rebuild?.adopts || control.rebuild?.phase === 'fill')
    return { changed: [] };
  const { signal, clear } = earlierSignal(PATIENCE_MS);
  const worker = { sync, cluster: until(signal, context.cluster), signal };
  try {
    const filled = control.rebuild?.fromDatabase && control.rebuild.target;
    const contents = await contentsOf(
      { context, control, indices: found.indices },
      filled ? [filled] : undefined,
    );
    const only = filled?.number;
    const sampled = await sampleIds(worker.cluster, { name: index.name, only }, SIZE.documents);
    const { mappings = {} } = found.indices[nameOf(context, filled ?? searched)] ?? {};
    const removed = index.rollover ? [] : removedFields(mappings, found.blueprint.mappings);
    const changed: Transformer[] = [];
    const unbegun: Debt[] = [];
    for (const transformer of transformers) {
      const loads = filled ? [] : debtsOf(control, [transformer], 'backfill');
      const record =
        loads.length > 0 ? (await findRecord(context, backfillOf(control, transformer))).record : undefined;
      if (loads.length > 0 && !record?.rows) {
        if (sync.reconcile) unbegun.push(...loads.filter(({ cause }) => cause !== 'undone'));
        continue;
      }
      // While a load is under way, only the rows that it has passed tell of a newer transformer.
      const { page: first } = await keyPage(transformer, {
        limit: Math.min(SIZE.rows, record?.rows ?? SIZE.rows),
        signal,
      });
      const others = record
        ? (record.passed ?? []).flatMap((cursor) => idAt(transformer, cursor) ?? [])
        : sampled.filter((id) => keyOfId(transformer, id));
      const ids = [...new Set([...first.map(({ id }) => id), ...others])];
      const subject = { index, contents, transformer, only };
      const differs = (finding: Finding): boolean => tellsOfChange(subject, control, finding, removed);
      const isChanged =
        (await stayDifferent(worker, subject, ids, differs)) ||
        (!contents.comparable && (await haveOtherDigests(worker, transformer, ids)));
      if (isChanged) changed.push(transformer);
    }
    return { changed, unbegun };
  } catch (error) {
    return { changed: [], failure: messageOf(error) };
  } finally {
    clear();
  }
}

/** What a backfill would not change must not count, or every deploy would owe one. */
function tellsOfChange(
  { index, contents }: Subject,
  control: Control,
  finding: Finding,
  removed: readonly string[],
): boolean {
  const { kind, hasRow, fields, entry, copies } = finding;
  const wasRefused = !!entry?.digest && copies.every(({ version }) => version < documentVersion(entry));
  if (!hasRow || wasRefused || kind === 'rejected' || kind === 'duplicate') return false;
  // A pipeline may have dropped it.
  if (kind === 'missing') return contents.comparable && !hasDropped(index, control);
  // A copy takes removed fields out by itself.
  const isRemoved = (name: string): boolean =>
    removed.some((path) => path === UNDECLARED || path.split('.')[0] === name);
  return !fields?.every(isRemoved);
}

async function stayDifferent(
  worker: Worker & { signal: AbortSignal },
  subject: Subject,
  ids: readonly string[],
  differs: (finding: Finding) => boolean,
): Promise<boolean> {
  const first = new Map(
    (await look(worker, subject, ids)).filter(differs).map(({ id, state }) => [id, state]),
  );
  if (first.size === 0) return false;
  await pause(Math.min(LAG_MS, worker.sync.timing.longestInvocation), worker.signal);
  return (await look(worker, subject, [...first.keys()])).some(
    (one) => differs(one) && one.state === first.get(one.id),
  );
}

/** Behind an ingest pipeline only the ledger knows what was sent, and only until the next `apply` that changes anything. */
async function haveOtherDigests(
  worker: Worker,
  transformer: Readable,
  ids: readonly string[],
): Promise<boolean> {
  const { index } = transformer;
  const context = await openContext(worker, index).catch(() => undefined);
  if (!context) return false;
  const entries = await readEntries({ ...worker, index }, ids);
  const rows = await rowsById(
    transformer,
    ids.map((id) => keyOfId(transformer, id) ?? []),
    worker.signal,
  );
  const verdicts = ids.flatMap((id, at) => {
    const [row, { address, digest } = {}] = [rows.get(id), entries[at]?.entry];
    if (!row || row instanceof Rejection || !address || !digest) return [];
    try {
      const document = toDocument(transformer, row, Date.now());
      const now = document && digestOf(context, document, address.generation);
      return now ? now !== digest : [];
    } catch (error) {
      if (error instanceof Rejection) return [];
      throw error;
    }
  });
  // A few may be changes on their way.
  return verdicts.filter(Boolean).length > verdicts.length / 20;
}
