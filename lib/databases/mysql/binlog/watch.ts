import { pause } from '../../../timeouts.ts';
import { type Session, TIMEOUT_MS } from '../session.ts';
import { logWasReset } from './cursor.ts';
import { logEnd } from './state.ts';
import { isBefore, type Point } from './where.ts';

/** The log's end at a moment of this machine's clock, so that lag does not depend on the server's. */
export interface Mark extends Point {
  time: number;
}

interface Watched {
  point(): Point;
  /** Changes whenever the server has sent anything but a heartbeat. Undefined while the relay is not reading. */
  progress(): number | undefined;
  bytesRead(): number;
  onMark(mark: Mark): void;
}

const LOOK_EVERY_MS = 1_000;
const STUCK_LOOKS = TIMEOUT_MS.brief / LOOK_EVERY_MS;
/** A second's heartbeats are far less. */
const HEARTBEAT_BYTES = 2_048;

export async function markOf(session: Session): Promise<Mark> {
  const time = Date.now();
  const { file, offset } = await logEnd(session);
  return { file, offset, time };
}

/** Marks the log's end each second. Throws if the log has shrunk, or has more and sends none of it. */
export async function watchLog(session: Session, watched: Watched, signal: AbortSignal): Promise<void> {
  let last: { progress?: number; bytes: number } = { bytes: 0 };
  for (let stuck = 0; ; ) {
    await pause(LOOK_EVERY_MS, signal);
    if (signal.aborted) return;
    const reached = watched.point();
    const mark = await markOf(session);
    const now = { progress: watched.progress(), bytes: watched.bytesRead() };
    const isIdle =
      now.progress !== undefined &&
      now.progress === last.progress &&
      now.bytes - last.bytes < HEARTBEAT_BYTES;
    stuck = isIdle && isBefore(watched.point(), mark) ? stuck + 1 : 0;
    if (isBefore(mark, reached) || stuck > STUCK_LOOKS) throw logWasReset();
    last = now;
    watched.onMark(mark);
  }
}
