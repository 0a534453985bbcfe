import pg from 'pg';
import { backOff } from '../../../backoff.ts';
import type { ReadOptions } from '../../../config/row-source.ts';
import { TailraceError } from '../../../errors.ts';
import { abortable } from '../../abortable.ts';
import { databaseError } from '../errors.ts';
import { createTypeLookup } from '../kinds.ts';
import { PRINT_SETTINGS, type Server, TIMEOUT_MS, timed } from '../server.ts';
import { type Session, sessionOn } from './session.ts';
import { HORIZON, type HorizonRow, horizonOf, seesAll } from './visibility.ts';

export interface Reader {
  /** Runs `work` in a read-only transaction that sees `commits`. `doing` completes "Postgres could not". */
  run<T>(doing: string, options: ReadOptions, work: (session: Session) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

/**
 * The settings are local, so they also hold behind a pooler. Row-level security would hide rows, whose
 * documents would then be deleted: turning it off makes that an error instead.
 */
const BEGIN = [
  'begin isolation level read committed read only',
  ...[...PRINT_SETTINGS, 'row_security = off', 'jit = off'].map((setting) => `set local ${setting}`),
].join(';');

/** Short enough to get past a whole pool of silently dropped connections within one invocation. */
const BEGIN_TIMEOUT_MS = 5_000;

/** About half a second in all: enough for a healthy replica, and far cheaper than a redelivery. */
const LOOKS = 4;

export function createReader(server: Server, max: number): Reader {
  const lookUpTypes = createTypeLookup();
  let open: { pool: pg.Pool; url?: string } | undefined;

  function checkOut(): Promise<pg.PoolClient> {
    return server.connect((config) => {
      if (!open || open.url !== config.connectionString) {
        void close();
        const pool = new pg.Pool({ ...config, query_timeout: TIMEOUT_MS.long, max, allowExitOnIdle: true });
        // The pool drops a lost connection by itself, and a query on one fails by itself.
        pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
        open = { pool, url: config.connectionString };
      }
      return open.pool.connect();
    });
  }

  async function close(): Promise<void> {
    const closing = open;
    open = undefined;
    await closing?.pool.end();
  }

  async function attempt<T>(
    { commits, signal }: ReadOptions,
    work: (session: Session) => Promise<T>,
    retries: number,
  ): Promise<T> {
    const client = await checkOut();
    const hangUp = (): void => void client.end();
    signal?.addEventListener('abort', hangUp);
    let state: 'idle' | 'begun' | 'ended' = 'idle';
    try {
      signal?.throwIfAborted();
      // Behind a busy pooler the wait is real, so the last try has the usual time.
      await client.query(retries > 0 ? timed(BEGIN_TIMEOUT_MS, BEGIN) : { text: BEGIN });
      state = 'begun';
      if (commits.length > 0) await untilSeen(client, { commits, signal });
      const result = await work(sessionOn(client, lookUpTypes));
      await client.query('commit');
      state = 'ended';
      return result;
    } catch (error) {
      // Connections die unnoticed while a Lambda is frozen.
      if (state !== 'idle' || retries === 0 || signal?.aborted) throw error;
    } finally {
      signal?.removeEventListener('abort', hangUp);
      client.release(state !== 'ended');
    }
    return attempt({ commits, signal }, work, retries - 1);
  }

  return {
    close,
    run: (doing, options, work) =>
      abortable(options.signal, attempt(options, work, max)).catch((error: unknown) => {
        throw options.signal?.aborted
          ? new TailraceError(`Time ran out before Postgres could ${doing}.`)
          : databaseError(doing, error);
      }),
  };
}

async function untilSeen(client: pg.ClientBase, { commits, signal }: ReadOptions): Promise<void> {
  for (let look = 1; ; look++) {
    const { rows } = await client.query<HorizonRow>(HORIZON);
    if (await seesAll(client, commits, horizonOf(rows[0] as HorizonRow))) return;
    if (await backOff(look, { signal, attempts: LOOKS })) continue;
    throw new TailraceError(
      "Postgres cannot see this change's commit yet: the replica is behind, or the commit waits for a synchronous standby. If it lasts, check replication, or read from the primary.",
    );
  }
}
