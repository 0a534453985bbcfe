import { EventEmitter, once } from 'node:events';
import type { Sync } from '../../../config/sync.ts';
import { MYSQL_RELAY_VERSION } from '../../../events/formats/mysql-relay.ts';
import { endsWithin } from '../../../timeouts.ts';
import type { ChangeStream } from '../../connector.ts';
import type { LogOptions, Reading } from '../../kept/log.ts';
import { rowsMessage, shrinkRow } from '../../relay/encode.ts';
import { thin } from '../../relay/thin.ts';
import { databaseError } from '../errors.ts';
import { connectTo, type Server, serverAt } from '../server.ts';
import { correctionsFor } from './corrections.ts';
import { Cursor, type Gtids } from './cursor.ts';
import { loadLogDriver, startDump } from './dump.ts';
import { Losses } from './losses.ts';
import { scopeOf } from './scope.ts';
import { type Gtid, type Logged, Translator } from './translate.ts';
import { type Mark, markOf, watchLog } from './watch.ts';
import { isBefore, type Where } from './where.ts';

/** The socket is not read while this much waits, which is what bounds the relay's memory. */
const BATCH = { bytes: 512 * 1024, changes: 1_000 };
/** How long a change waits for others to share its message. */
const LINGER_MS = 25;
const DOING = 'send its binary log';

export async function openBinlog(
  sync: Sync,
  from: Reading<Where>,
  options: LogOptions,
): Promise<ChangeStream<Logged>> {
  const server = serverAt(options);
  const session = await connectTo(server);
  return streamOn(server, session, sync, from, options).catch((error: unknown) => {
    session.close();
    throw databaseError(DOING, error);
  });
}

async function streamOn(
  server: Server,
  session: Awaited<ReturnType<typeof connectTo>>,
  sync: Sync,
  { where, era, confirm }: Reading<Where>,
  options: LogOptions,
): Promise<ChangeStream<Logged>> {
  const { GtidSet, MariadbGtidPosition } = await loadLogDriver();
  const gtids = (session.isMariaDb ? MariadbGtidPosition : GtidSet).parse(where.gtids) as Gtids<Gtid>;
  const [scope, losses, end] = [scopeOf(sync, session), new Losses(), await markOf(session)];
  const cursor = new Cursor(where, gtids, end);
  const translator = new Translator(era, scope, cursor, losses);
  translator.corrections = await correctionsFor(session, scope);

  const [news, closed] = [new EventEmitter(), new AbortController()];
  let [bytes, events, hasNews, isCorrecting, isCaughtUp] = [0, 0, true, false, false];
  let [mark, through] = [end, 0];
  let failure: unknown;
  const isFull = (): boolean => bytes >= BATCH.bytes || translator.changes.length >= BATCH.changes;

  function announce(): void {
    if (!hasNews) news.emit('some');
    hasNews = true;
  }

  function fail(error: unknown): void {
    failure ??= databaseError(DOING, error);
    announce();
  }

  async function correct(): Promise<void> {
    [isCorrecting, translator.isOutdated] = [true, false];
    translator.corrections = await correctionsFor(session, scope);
    isCorrecting = false;
    if (!isFull()) dump.resume();
  }

  const start = where.at ? { filename: where.at.name, position: where.at.offset } : { gtidSet: where.gtids };
  const dump = await startDump(
    server,
    { ...start, includeSchema: scope.filter },
    {
      fail,
      take(event, source) {
        // A place after a change that could not be read must never be confirmed.
        if (failure) return;
        translator.take(event, source);
        const isHeartbeat = event.getTypeName() === 'Heartbeat';
        if (!isHeartbeat) events++;
        bytes += event.size;
        if (!isHeartbeat || !isCaughtUp) announce();
        if (translator.isOutdated && session.isMariaDb) correct().catch(fail);
        if (isFull() || isCorrecting) source.pause();
        if (isFull()) news.emit('full');
      },
    },
  );

  const watched = {
    point: () => cursor.point,
    progress: () => (isFull() || isCorrecting ? undefined : events),
    bytesRead: dump.bytesRead,
    onMark(next: Mark) {
      // A mark stays until it is reached, or a busy log would always be ahead of it.
      if (!isBefore(cursor.point, mark)) [through, mark] = [mark.time, next];
      announce();
    },
  };
  watchLog(session, watched, closed.signal).catch(fail);

  /** All that was committed before this time has been read. */
  function readThrough(): number {
    return isBefore(cursor.point, mark)
      ? Math.max(through, Math.min(translator.time - 1_000, mark.time))
      : mark.time;
  }

  return {
    async read(signal) {
      if (!hasNews) await once(news, 'some', { signal }).catch(() => {});
      if (!isFull() && !signal.aborted) await endsWithin(LINGER_MS, once(news, 'full'));
      news.removeAllListeners();
      if (signal.aborted) return { changes: [], confirm() {} };
      if (failure) throw failure;
      const all = translator.changes.splice(0);
      const reached = translator.prepared.areWaiting ? undefined : ([cursor.where, readThrough()] as const);
      const reporting = losses.report(sync, options);
      isCaughtUp ||= !isBefore(cursor.point, end);
      [bytes, hasNews] = [0, false];
      if (!isCorrecting) dump.resume();
      await reporting;
      const changes = thin(sync, [], all);
      return { changes, spared: all.length - changes.length, confirm: () => reached && confirm(...reached) };
    },
    messageOf: (changes) =>
      rowsMessage({ tailraceMysql: MYSQL_RELAY_VERSION }, changes, ({ place }) => place),
    shrink: shrinkRow,
    isCaughtUp: () => isCaughtUp,
    isInFirstTransaction: () => translator.isInTransaction && translator.ended === 0,
    async close() {
      closed.abort();
      dump.close();
      session.close();
    },
  };
}
