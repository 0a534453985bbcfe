import type { Pool, PoolConnection } from 'mysql2/promise';
import type { ReadOptions } from '../../../config/row-source.ts';
import { TailraceError } from '../../../errors.ts';
import { abortable } from '../../abortable.ts';
import { databaseError } from '../errors.ts';
import { loadDriver, type Server } from '../server.ts';
import { openSession, type Session } from '../session.ts';
import { hangUp, socketOf } from '../socket.ts';
import { untilSeen } from './visibility.ts';

export interface Reader {
  server: Server;
  /** Whether it reads `TAILRACE_DATABASE_URL`, as the relay does. */
  isRelayed: boolean;
  /** Runs `work` in a read-only transaction that sees `commits`. `doing` completes "MySQL could not". */
  run<T>(doing: string, options: ReadOptions, work: (session: Session) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

/** Short enough to get past a whole pool of silently dropped connections within one invocation. */
const ALIVE_TIMEOUT_MS = 5_000;

export function createReader(server: Server, connectionLimit: number, isRelayed: boolean): Reader {
  const sessions = new WeakMap<object, Session>();
  let open: { pool: Pool; url: string } | undefined;

  async function close(): Promise<void> {
    const pool = open?.pool;
    open = undefined;
    await pool?.end().catch(() => {});
  }

  async function checkOut(): Promise<[PoolConnection, Session]> {
    const { createPool } = await loadDriver();
    for (;;) {
      const connection = await server.connect((config, url) => {
        if (open?.url !== url) void close();
        open ??= { pool: createPool({ ...config, connectionLimit }), url };
        return open.pool.getConnection();
      });
      socketOf(connection).ref();
      const known = sessions.get(connection.connection);
      try {
        // Connections die unnoticed while a Lambda is frozen.
        await known?.ask('do 0', ALIVE_TIMEOUT_MS);
        const session = known ?? (await openSession(connection));
        sessions.set(connection.connection, session);
        return [connection, session];
      } catch (error) {
        hangUp(connection);
        if (!known) throw error;
      }
    }
  }

  async function transact<T>(options: ReadOptions, work: (session: Session) => Promise<T>): Promise<T> {
    const [connection, session] = await checkOut();
    const drop = (): void => hangUp(connection);
    options.signal?.addEventListener('abort', drop);
    try {
      options.signal?.throwIfAborted();
      await untilSeen(session, options);
      await session.ask('start transaction read only');
      const result = await work(session);
      await session.ask('commit');
      socketOf(connection).unref();
      connection.release();
      return result;
    } catch (error) {
      drop();
      throw error;
    } finally {
      options.signal?.removeEventListener('abort', drop);
    }
  }

  return {
    server,
    isRelayed,
    close,
    async run(doing, options, work) {
      try {
        return await abortable(options.signal, transact(options, work));
      } catch (error) {
        if (options.signal?.aborted) throw new TailraceError(`Time ran out before MySQL could ${doing}.`);
        throw databaseError(doing, error);
      }
    },
  };
}
