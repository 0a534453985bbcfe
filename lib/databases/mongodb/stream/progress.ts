import type { Connection } from '../server.ts';
import { compareTimes, presentOf, timeInToken, type Where } from './place.ts';

export interface Progress {
  /** The time, by this machine's clock, before which all that was committed lies before this place. */
  through(where: Where, isIdle: boolean): Promise<number>;
  isCaughtUp(): boolean;
}

const MARK_EVERY_MS = 500;

/** Notes the server's last write now and then, and sees when the stream has passed it. */
export async function trackProgress(connection: Connection): Promise<Progress> {
  let mark = await presentOf(connection);
  let passedAt = 0;
  return {
    isCaughtUp: () => passedAt > 0,
    async through({ token, witness }, isIdle) {
      const inToken = timeInToken(token);
      const reached = inToken ?? witness;
      const lead = reached ? compareTimes(reached, mark.written) : -1;
      // At the same time, more changes of one transaction may follow.
      const isPassed = lead > 0 || (isIdle && (lead === 0 || !inToken));
      if (!isPassed) return Math.max(passedAt, Math.min(mark.askedAt - 1, (reached?.t ?? 0) * 1000));
      passedAt = mark.askedAt;
      if (Date.now() - passedAt >= MARK_EVERY_MS) mark = await presentOf(connection);
      return passedAt;
    },
  };
}
