import type { IndexProgress } from '../maintenance/schedule.ts';
import { count, type Failure, isFailure } from '../sync/outcome.ts';
import type { Delivery } from './acknowledge.ts';
import type { Run } from './handler.ts';

const MAX_LINES = 20;
const MAX_KEYS = 10;
const MAX_KEY_LENGTH = 200;

/** One line for the batch and one for each cause of failure, however many messages share it. */
export function report({ log, metrics }: Run, deliveries: readonly Delivery[], startedAt: number): void {
  const outcomes = deliveries.map(({ outcome }) => outcome);
  const { retry: retried, ...counts } = count(outcomes);
  const now = Date.now();
  metrics.add('Applied', counts.applied);
  metrics.add('Stale', counts.stale);
  metrics.add('Ignored', counts.ignored);
  metrics.add('Retried', retried);
  metrics.add('Rejected', counts.rejected);
  for (const outcome of outcomes) {
    if (outcome.status === 'applied' && outcome.time !== undefined)
      metrics.add('Lag', Math.max(0, now - outcome.time));
  }

  const causes = byCause(outcomes.filter(isFailure));
  for (const { status, type, reason, keys, messages } of causes.slice(0, MAX_LINES)) {
    log[status === 'retry' ? 'warn' : 'error']({ outcome: status, type, messages, keys }, reason);
  }
  if (log.isLevelEnabled('debug')) {
    for (const { message, outcome } of deliveries)
      log.debug(
        {
          messageId: message.id,
          outcome: outcome.status,
          reason: 'reason' in outcome ? outcome.reason : undefined,
        },
        'Message done',
      );
  }
  const unlistedCauses = causes.length > MAX_LINES ? causes.length - MAX_LINES : undefined;
  log.info(
    { messages: outcomes.length, ...counts, retried, unlistedCauses, ms: now - startedAt },
    'Batch done',
  );
}

type Cause = Omit<Failure, 'key'> & { messages: number; keys: string[] };

/** The commonest first. */
function byCause(failures: readonly Failure[]): Cause[] {
  const causes = new Map<string, Cause>();
  for (const { status, type, reason, key } of failures) {
    const name = `${status} ${type} ${reason}`;
    const cause = causes.get(name) ?? { status, type, reason, messages: 0, keys: [] };
    causes.set(name, cause);
    cause.messages++;
    if (key !== undefined && cause.keys.length < MAX_KEYS) cause.keys.push(key.slice(0, MAX_KEY_LENGTH));
  }
  return [...causes.values()].sort((a, b) => b.messages - a.messages);
}

/** One line for each index of a scheduled job. */
export function reportProgress({ log, metrics }: Run, results: IndexProgress[]): IndexProgress[] {
  for (const { index, state, message } of results)
    log[state === 'failed' ? 'error' : 'info']({ index, state }, message);
  metrics.add('LifecycleFailures', results.filter(({ state }) => state === 'failed').length);
  return results;
}
