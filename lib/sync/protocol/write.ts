import type { BulkOperation, BulkResult } from '../../engine/bulk.ts';
import { Rejection, type TailraceError } from '../../errors.ts';
import { type Target, targetsOf } from '../../store/control.ts';
import type { Address, Entry } from '../../store/ledger.ts';
import { writeAlias } from '../../store/names.ts';
import type { Outcome } from '../outcome.ts';
import type { WriteContext } from './context.ts';
import {
  deleteDocument,
  documentVersion,
  dueAt,
  HIGHEST_ORDER,
  narrowed,
  putDocument,
  removalsOf,
} from './operations.ts';
import type { Obstacle, PendingDocument } from './pending.ts';
import { isSaidByTailrace, rejectionReason, retryReason } from './reasons.ts';
import { send } from './requests.ts';
import { type Ready, withVectors } from './vectors.ts';

/** What is to be sent for one document: itself, and the deletes that its entry calls for. */
export interface Write {
  pending: PendingDocument;
  entry: Entry;
  /** Absent if only the deletes are due. */
  source?: string;
  /** Every target was seen to hold the document, so it is sent only if the targets change. */
  unchanged?: boolean;
  /** The entry is this worker's own claim. */
  claimed: boolean;
  /** What its change comes to if the engine takes it. */
  status: 'applied' | 'stale';
}

export interface WriteResult {
  write: Write;
  outcome: Outcome;
  /** A write replaced no copy, or only its own, so it may have landed after a forgotten delete. */
  created: boolean;
  /** One of two indices, if only that one refused the document. */
  refusedBy?: Target;
  obstacle?: Obstacle;
}

const UNBEATABLE: Outcome = {
  status: 'rejected',
  reason:
    'The document was written by hand, at a version that is too high to outrank. Delete it, wait for gc_deletes to pass, and redrive the message.',
};

/** Step 3: sends each document and its entry's removals to every target. */
export async function write(context: WriteContext, writes: readonly Write[]): Promise<WriteResult[]> {
  if (!context.embeds) return sendReady(context, { writes, sourceFor: ({ source = '' }) => source });
  const results = new Map<Write, WriteResult>();
  for await (const ready of withVectors(context, writes))
    for (const result of await sendReady(context, ready)) results.set(result.write, result);
  return writes.map((one) => results.get(one) as WriteResult);
}

async function sendReady(context: WriteContext, { writes, sourceFor }: Ready): Promise<WriteResult[]> {
  const { worker, index, control } = context;
  const aliasOf = ({ number }: Target): string => writeAlias(worker.cluster.prefix, index.name, number);
  const now = Date.now();
  const operations: BulkOperation[] = [];
  const sent = writes.map((one) => {
    const { entry } = one;
    const { id, changes } = one.pending;
    const targets = dueAt(control, one);
    /** For each operation, its place in the request; or its answer, if it cannot be sent. */
    const slots: (number | BulkResult)[] = [];
    const addresses: Address[] = [];
    for (const target of targets) {
      const source = sourceFor(one, target);
      const place = {
        index: aliasOf(target),
        id,
        routing: entry.address?.routing,
        version: documentVersion(entry),
      };
      slots.push(
        typeof source === 'string' ? operations.push(putDocument(place, source)) - 1 : unsent(source),
      );
      addresses.push(entry.address as Address);
    }
    // A document that moves stays where it was for as long as it waits for its vectors.
    const waits = slots.some((slot) => typeof slot !== 'number' && slot.verdict === 'unavailable');
    for (const removal of waits ? [] : removalsOf(entry, now)) {
      const { generation, routing, version } = removal;
      for (const target of narrowed(
        narrowed(targetsOf(control, generation), changes[0].only),
        removal.only,
      )) {
        slots.push(operations.push(deleteDocument({ index: aliasOf(target), id, routing, version })) - 1);
        addresses.push(removal);
      }
    }
    return { one, targets, slots, addresses };
  });
  const results = await send(worker, operations);
  return sent.map(({ one, targets, slots, addresses }) => {
    const own = slots.map((slot) => (typeof slot === 'number' ? (results[slot] as BulkResult) : slot));
    const result = conclude(context, one, targets, own);
    const isPlain = own.every(({ status, result: effect }) => status !== 409 && effect !== 'noop');
    return isPlain || one.status === 'stale' ? result : withObstacle(result, own, addresses);
  });
}

/** A document without its vectors ends as if the index had refused it, or had not answered. */
function unsent(error: TailraceError): BulkResult {
  const verdict = error instanceof Rejection ? 'refused' : 'unavailable';
  return { status: 0, verdict, error: { type: 'no_vectors', reason: error.message } };
}

/** A conflict is no proof that a later change has won: only the ledger can say that. */
function withObstacle(
  result: WriteResult,
  results: readonly BulkResult[],
  addresses: readonly Address[],
): WriteResult {
  const { entry, source } = result.write;
  const copies = addresses.flatMap(({ generation, routing }, at) => {
    const version = Number(/current version \[(\d+)\]/.exec(results[at]?.error?.reason ?? '')?.[1]);
    return version > documentVersion(entry) ? { generation, routing, version } : [];
  });
  if (copies.some(({ version }) => version > 2 * HIGHEST_ORDER)) return { ...result, outcome: UNBEATABLE };
  const dropped = results[0]?.result === 'noop' ? source : undefined;
  return copies.length > 0 || dropped ? { ...result, obstacle: { copies, dropped } } : result;
}

/** `results` holds the document's answer from each of `targets`, and then the removals'. */
function conclude(
  { index, definition }: WriteContext,
  one: Write,
  targets: readonly Target[],
  results: readonly BulkResult[],
): WriteResult {
  const puts = results.slice(0, targets.length);
  const created = puts.some(({ status, resent }) => status !== 200 || resent);
  const refusing = targets.filter((_, at) => puts[at]?.verdict === 'refused');
  const refusedBy = refusing.length < targets.length ? refusing[0] : undefined;
  const ended = (outcome: Outcome): WriteResult => ({ write: one, outcome, created, refusedBy });

  const failed = results.find(
    ({ verdict }, at) =>
      verdict === 'busy' || verdict === 'unavailable' || (verdict === 'refused' && at >= puts.length),
  );
  if (failed) return ended({ status: 'retry', reason: retryReason(index.name, failed) });

  // The index with the newer mapping decides.
  const [first] = puts;
  if (first?.verdict === 'conflict') return ended({ status: 'stale' });
  if (first?.verdict !== 'refused') return ended({ status: one.status });
  if (isSaidByTailrace(first) || refusing.some((target) => target.definition === definition)) {
    return ended({ status: 'rejected', reason: rejectionReason(index.name, first) });
  }
  const reason = `Index "${index.name}" refused the document, and its mapping is not this worker's. Run \`tailrace apply\` and deploy, with the same configuration.`;
  return ended({ status: 'retry', reason });
}
