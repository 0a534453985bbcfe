import { TailraceError } from '../../../errors.ts';
import { unlessAborted } from '../abort.ts';
import { databaseError } from '../errors.ts';
import type { ServerOptions } from '../options.ts';
import { type Connection, connect, forgetIfRefused, settingOf } from '../server.ts';

export interface Reader {
  /** `doing` completes "MongoDB could not". */
  run<T>(doing: string, work: (connection: Connection) => Promise<T>, signal?: AbortSignal): Promise<T>;
  close(): Promise<void>;
}

/** The driver's sockets and timers keep a process alive, so a client that is idle this long is closed. */
const IDLE_MS = 1_000;

/** One client, which is opened when it is needed. */
export function createReader(options: ServerOptions, connections: number): Reader {
  let open: { setting: string; connection: Promise<Connection> } | undefined;
  let running = 0;
  let idle: NodeJS.Timeout | undefined;

  async function close(): Promise<void> {
    const closing = open?.connection;
    open = undefined;
    clearTimeout(idle);
    await closing?.then((connection) => connection.close()).catch(() => {});
  }

  async function attempt<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const setting = settingOf(options);
    if (open?.setting !== setting) void close();
    open ??= { setting, connection: connect(options, connections) };
    const own = open;
    let connection: Connection | undefined;
    running++;
    clearTimeout(idle);
    try {
      connection = await own.connection;
      return await work(connection);
    } catch (error) {
      if ((forgetIfRefused(options, error) || !connection) && open === own) void close();
      throw error;
    } finally {
      // Lambda does not wait for them, and its next invocation needs the client again.
      if (--running === 0 && !process.env.AWS_LAMBDA_FUNCTION_NAME) idle = setTimeout(close, IDLE_MS).unref();
    }
  }

  return {
    close,
    run: (doing, work, signal) =>
      unlessAborted(attempt(work), signal).then(
        (done) => {
          if (done) return done.result;
          throw new TailraceError(`Time ran out before MongoDB could ${doing}.`);
        },
        (error: unknown) => {
          throw databaseError(doing, error);
        },
      ),
  };
}
