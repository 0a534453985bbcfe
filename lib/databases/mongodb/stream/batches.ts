import { TailraceError } from '../../../errors.ts';
import { unlessAborted } from '../abort.ts';
import type { Connection } from '../server.ts';
import { type ResumeToken, storedToken, timeOf, type Where } from './place.ts';
import type { StreamEvent, Watch, Watching } from './watch.ts';

export interface Batches {
  /** One answer of the server, which waits a moment if it has no events; and the place after it. */
  next(): Promise<{ events: StreamEvent[]; where: Where }>;
  close(): Promise<void>;
}

function interrupted(): never {
  throw new TailraceError('The change stream was interrupted. The next relay goes on from its last place.');
}

/** A stream outlives a step-down, and stays on a member that may then stop replicating. */
function whenDeposed({ client }: Connection): AbortSignal {
  const deposed = new AbortController();
  // The member has no event of its own if its successor is heard from first.
  client.on('topologyDescriptionChanged', ({ previousDescription: before, newDescription: now }) => {
    for (const [address, { type }] of before.servers)
      if (type === 'RSPrimary' && now.servers.get(address)?.type !== type) deposed.abort();
  });
  return deposed.signal;
}

export function batchesOf(connection: Connection, watch: Watch, start: Where): Batches {
  const deposed = whenDeposed(connection);
  let where = start;
  let open: { watching: Watching; hasEnded: boolean } | undefined;

  function reopen(): NonNullable<typeof open> {
    const opened = { watching: watch.from(where), hasEnded: false };
    opened.watching.on('close', () => {
      opened.hasEnded = true;
    });
    return opened;
  }

  async function close(): Promise<void> {
    const closing = open;
    open = undefined;
    await closing?.watching.close();
  }

  async function next(): ReturnType<Batches['next']> {
    open ??= reopen();
    const own = open;
    const events: StreamEvent[] = [];
    do {
      const event = await own.watching.tryNext();
      if (event) events.push(event);
    } while (own.watching.bufferedCount() > 0);

    const last = events.at(-1);
    if (last?.operationType === 'invalidate') {
      where = { ...where, ...storedToken(last._id), isInvalidated: true, witness: timeOf(last.clusterTime) };
      await close();
      return { events, where };
    }
    // The driver resumes by itself, without asking whether the server that is back has the same history.
    if (own.hasEnded) interrupted();
    // It is the batch's own token, which moves on even when no event matches.
    const token = own.watching.resumeToken as ResumeToken | null;
    if (token && token._data !== where.token)
      where = { ...where, ...storedToken(token), isInvalidated: undefined };
    if (last) where = { ...where, witness: timeOf(last.clusterTime) };
    return { events, where };
  }

  return { next: async () => (await unlessAborted(next(), deposed))?.result ?? interrupted(), close };
}
