import { pollQueue } from '../../../lib/aws/queue/poll.ts';
import { pause } from '../../../lib/timeouts.ts';
import type { QueuePair } from '../../../lib/tooling/local/queue.ts';
import { type Lambda, startLambda } from './lambda.ts';
import type { Stack } from './stack.ts';

/** Minutes become seconds. The two that work until their deadline are cut off often, and overlap. */
const SCHEDULES = [
  { name: 'relay', everyMs: 500, remainingMs: 4_000 },
  { name: 'reconcile', everyMs: 500, remainingMs: 9_000 },
  { name: 'reconcile', everyMs: 2_000, remainingMs: 9_000 },
  { name: 'rebuild', everyMs: 2_000 },
  { name: 'rollover', everyMs: 10_000 },
  { name: 'expire', everyMs: 10_000 },
];

/** A stage in which only the schedules and the queue invoke the functions, from its first deploy on. */
export function unattendedStage(queues: QueuePair, awsUrl: string) {
  const stopped = new AbortController();
  const { signal } = stopped;
  const references = { Queue: queues.url, DeadLetterQueue: queues.deadLetterUrl };
  const pending: Promise<unknown>[] = [];
  const lines: string[] = [];
  const errors: string[] = [];
  const onError = (error: unknown) => void errors.push(String(error));
  let lambda: Lambda | undefined;

  function startTriggers() {
    const handler = (event: object) => lambda.invoke('sync', event);
    pending.push(
      pollQueue({ queueUrl: queues.url, workers: 2, signal, handler, onError }),
      ...SCHEDULES.map(async ({ name, everyMs, remainingMs }) => {
        for (await pause(everyMs, signal); !signal.aborted; await pause(everyMs, signal))
          await lambda.invoke(name, undefined, remainingMs).catch(onError);
      }),
    );
  }

  /** Replaces the functions' code and variables. */
  function update(stack: Stack, variables = {}) {
    const earlier = lambda;
    lambda = startLambda(stack, { references, awsUrl, variables, onLine: (line) => lines.push(line) });
    if (earlier) pending.push(earlier.retire());
    else startTriggers();
  }

  return {
    update,
    /** The functions' logs and metrics. */
    lines,
    /** Of the invocations that failed. */
    errors,
    invoke: (name: string, event: object) => lambda.invoke(name, event),
    metric: (name: string): number =>
      lines
        .filter((line) => line.startsWith('{"_aws"'))
        .reduce((sum, line) => sum + Number(JSON.parse(line)[name] ?? 0), 0),

    /** The new code is live before `apply` runs. Returns what that says. */
    async deploy(stack: Stack, variables: object): Promise<string> {
      update(stack, variables);
      const apply = () => lambda.invoke('apply', { adopt: false });
      // On a busy machine it can outlast a `longestInvocation` of seconds, and then asks to be run again.
      const again = (error: Error) => (/apply` again/.test(error.message) ? apply() : Promise.reject(error));
      return (await apply().catch(again).catch(again)).join('\n');
    },

    async stop() {
      stopped.abort();
      await Promise.all(pending);
      await lambda?.retire();
    },
  };
}
