import { requireQueueUrl } from '../../aws/queue/urls.ts';
import { path } from '../../engine/engine.ts';
import { avroDecoder } from '../../events/avro/decoder.ts';
import { inBatches } from '../../events/files/batches.ts';
import { enqueue } from '../../events/files/enqueue.ts';
import { readMessages } from '../../events/files/read.ts';
import type { Message } from '../../events/message.ts';
import { syncBatch } from '../../handlers/sync-batch.ts';
import { aliasName } from '../../store/names.ts';
import { count, isFailure, noCounts, type Outcome } from '../../sync/outcome.ts';
import type { Command, Invocation } from '../command.ts';
import { TABLE_FLAG } from '../table-flag.ts';

/** Enough for any real source, and a bound for a file whose every event names another table. */
const MAX_IGNORED_REASONS = 20;

export const command: Command = {
  args: 'FILE...',
  summary: 'Sync the events in these files. "-" is standard input.',
  flags: { queue: { help: 'Send them to TAILRACE_QUEUE_URL instead.' }, ...TABLE_FLAG },
  run: (invocation) => (invocation.has('queue') ? feedQueue(invocation) : feedEngine(invocation)),
};

async function feedEngine(invocation: Invocation): Promise<boolean> {
  const { output, signal } = invocation;
  const worker = { sync: await invocation.sync(), cluster: invocation.cluster(), signal };
  const decode = avroDecoder(signal);
  const counts = noCounts();
  const ignored = new Map<string, number>();

  const finished = await eachBatch(invocation, async (batch) => {
    const outcomes = await syncBatch(worker, decode, batch);
    output.progress(describe(count(outcomes, counts)));
    for (const outcome of outcomes) if (outcome.status === 'ignored') tally(ignored, outcome.reason);
    return outcomes;
  });
  output.result({ ...counts, ignoredBecause: Object.fromEntries(ignored) }, [
    describe(counts),
    ...[...ignored].map(([reason, times]) => `  ${times} ignored: ${reason}`),
  ]);
  if (finished && counts.applied + counts.stale > 0) {
    const { engine, prefix } = worker.cluster;
    const aliases = worker.sync.indices.map(({ name }) => aliasName(prefix, name));
    await engine.request('POST', path`/${aliases}/_refresh`, { query: { ignore_unavailable: true }, signal });
  }
  return finished && counts.rejected + counts.retry === 0;
}

async function feedQueue(invocation: Invocation): Promise<boolean> {
  const { output, signal } = invocation;
  const queueUrl = requireQueueUrl();
  const counts = { sent: 0, retry: 0, rejected: 0 };

  const finished = await eachBatch(invocation, async (batch) => {
    const outcomes = (await enqueue(queueUrl, batch, signal)).map((result): Outcome => {
      if (result.sent) return { status: 'applied' };
      return { status: result.fault === 'message' ? 'rejected' : 'retry', reason: result.reason };
    });
    for (const outcome of outcomes) counts[isFailure(outcome) ? outcome.status : 'sent']++;
    output.progress(describe(counts));
    return outcomes;
  });
  output.result(counts, describe(counts));
  return finished && counts.rejected + counts.retry === 0;
}

/** Names each failure by its line. False if it stopped early: on Ctrl-C, or when nothing gets through. */
async function eachBatch(
  { args, output, signal, text }: Invocation,
  deliver: (batch: Message[]) => Promise<Outcome[]>,
): Promise<boolean> {
  const stuck = new AbortController();
  const stopped = AbortSignal.any([signal, stuck.signal]);
  await inBatches(
    readMessages(args, { signal: stopped, note: output.note, table: text('table') }),
    async (batch) => {
      if (stopped.aborted) return;
      const outcomes = await deliver(batch);
      for (const line of failureLines(batch, outcomes)) output.note(line);
      const statuses = new Set(outcomes.map(({ status }) => status));
      if (statuses.has('retry') && !statuses.has('applied') && !statuses.has('stale')) stuck.abort();
    },
  );
  if (stopped.aborted) output.note('Stopped early. It is safe to feed the same files again.');
  return !stopped.aborted;
}

/** Each rejection is a line. Unfinished messages share their cause, so each cause is one. */
function failureLines(batch: readonly Message[], outcomes: readonly Outcome[]): string[] {
  const causes = new Set<string>();
  return outcomes.flatMap((outcome, at) => {
    if (!isFailure(outcome) || causes.has(outcome.reason)) return [];
    const { status, reason, type, key } = outcome;
    const subject = [type, key].filter(Boolean).join(' ');
    if (status === 'rejected') return `${batch[at]?.id}: rejected${subject && ` ${subject}`}: ${reason}`;
    causes.add(reason);
    const others = outcomes.filter((other) => isFailure(other) && other.reason === reason).length - 1;
    return `${batch[at]?.id}${others > 0 ? ` and ${others} more` : ''}: unfinished: ${reason}`;
  });
}

function tally(reasons: Map<string, number>, reason: string): void {
  const name = reasons.has(reason) || reasons.size < MAX_IGNORED_REASONS ? reason : 'other';
  reasons.set(name, (reasons.get(name) ?? 0) + 1);
}

function describe(counts: Record<string, number>): string {
  return Object.entries(counts)
    .map(([status, times]) => `${times} ${status === 'retry' ? 'unfinished' : status}`)
    .join(', ');
}
