import middy, { type MiddyfiedHandler } from '@middy/core';
import { type Connection, type ConnectionOptions, connect } from '../engine/connect.ts';
import { messageOf, TailraceError } from '../errors.ts';
import { type Cluster, prefixFrom } from '../store/cluster.ts';
import { deadlineOf } from './deadline.ts';
import { createLogger, type Logger, standardOutput } from './log.ts';
import { collectMetrics, type Metrics } from './metrics.ts';

/** Each option takes the place of its variable. */
export interface HandlerOptions extends ConnectionOptions {
  prefix?: string;
  /** Empty means none, whatever the variable says. The same holds for the next. */
  queueUrl?: string;
  deadLetterQueueUrl?: string;
  logLevel?: string;
  /** Where logs and metrics go, a JSON line at a time. Defaults to standard output. */
  output?: { write(line: string): void };
  /** False writes no metrics. */
  metrics?: boolean;
  /** Ends the work under way as the deadline would. */
  signal?: AbortSignal;
}

/** As much of Lambda's context as is used. Without a remaining time there is no deadline. */
export interface HandlerContext {
  awsRequestId?: string;
  getRemainingTimeInMillis?(): number;
}

export type Handler<Result = unknown> = ((event?: unknown, context?: HandlerContext) => Promise<Result>) &
  MiddyfiedHandler<unknown, Result> & {
    /** Closes the connections to the engine. Lambda has no need of it. */
    close(): Promise<void>;
  };

/** What one invocation works with. */
export interface Run {
  /** Opened on first use, and kept for later invocations. */
  cluster(): Cluster;
  queueUrl: string | undefined;
  deadLetterQueueUrl: string | undefined;
  log: Logger;
  metrics: Metrics;
  /** Fires when the work must stop, some seconds before the function's timeout. */
  signal: AbortSignal;
  /** Fires just before the timeout, for what must follow the work. */
  lastCall: AbortSignal;
  /** The time until `signal` fires by itself, if it will. */
  remainingMs?(): number;
}

/** Gives `work` a logger, metrics, a deadline and the engine. What it throws is logged, and fails the invocation. */
export function createHandler<Result>(
  name: string,
  options: HandlerOptions,
  work: (event: unknown, run: Run) => Promise<Result>,
): Handler<Result> {
  const output = options.output ?? standardOutput();
  const logger = createLogger(output, options.logLevel);
  let connection: Connection | undefined;

  function clusterFor(metrics: Metrics): Cluster {
    connection ??= connect(options);
    return {
      engine: connection,
      prefix: prefixFrom(options.prefix),
      project: process.env.TAILRACE_PROJECT,
      meter({ embedded, characters, reused }) {
        metrics.add('TextsEmbedded', embedded);
        metrics.add('CharactersEmbedded', characters);
        metrics.add('TextsReused', reused);
      },
    };
  }

  async function invoke(event: unknown, context: HandlerContext): Promise<Result> {
    const { env } = process;
    const log = logger.child({ handler: name, requestId: context.awsRequestId });
    const metrics = collectMetrics(env.TAILRACE_STACK || 'default');
    const cluster = (): Cluster => clusterFor(metrics);
    const { clear, ...deadline } = deadlineOf(context.getRemainingTimeInMillis?.(), options.signal);
    const queueUrl = (options.queueUrl ?? env.TAILRACE_QUEUE_URL) || undefined;
    const deadLetterQueueUrl =
      (options.deadLetterQueueUrl ?? env.TAILRACE_DEAD_LETTER_QUEUE_URL) || undefined;
    try {
      return await work(event, { cluster, queueUrl, deadLetterQueueUrl, log, metrics, ...deadline });
    } catch (error) {
      const unforeseen = error instanceof Error && !(error instanceof TailraceError);
      log.error({ stack: unforeseen ? error.stack : undefined }, messageOf(error));
      throw error;
    } finally {
      clear();
      const line = options.metrics === false ? undefined : metrics.line();
      if (line) output.write(line);
    }
  }

  async function close(): Promise<void> {
    const open = connection;
    connection = undefined;
    await open?.close();
  }

  return Object.assign(middy<unknown, Result>(invoke), { close }) as Handler<Result>;
}
