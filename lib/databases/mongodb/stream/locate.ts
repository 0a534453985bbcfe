import type { Document } from 'mongodb';
import type { Located } from '../../kept/log.ts';
import { codeOf } from '../errors.ts';
import type { Connection } from '../server.ts';
import { type ClusterTime, compareTimes, presentOf, type Where } from './place.ts';
import { AWAIT_MS, type StreamEvent, type Watch, type Watching } from './watch.ts';

/** ChangeStreamHistoryLost, and DocumentDB's CappedPositionLost. */
const EXPIRED: readonly unknown[] = [286, 136];
/** Also: a token that is another kind of server's, is invalid or names no event; an event too large to be sent. */
const IMPASSABLE: readonly unknown[] = [...EXPIRED, 9, 260, 280, 10334];
/** A sharded cluster may need a moment to merge its shards' events. */
const WITNESS_LOOKS = 4;

export async function locate(
  connection: Connection,
  watch: Watch,
  stored: Where | undefined,
): Promise<Located<Where>> {
  const { end } = await presentOf(connection);
  if (stored?.source === end.source && (await canResume(connection, watch, stored)))
    return { where: stored, how: 'resumed' };
  // If no stream opens at all, no history is lost: that error is the one to tell.
  await firstOf(watch.from(end));
  return { where: end, how: 'lost' };
}

async function canResume(connection: Connection, watch: Watch, stored: Where): Promise<boolean> {
  try {
    await firstOf(watch.from(stored));
  } catch (error) {
    if (IMPASSABLE.includes(codeOf(error))) return false;
    throw error;
  }
  return !stored.witness || !connection.hasClusterTime || mayHave(connection, watch, stored.witness);
}

/** A restored or different cluster accepts a token that it never gave, but it lacks the last change that was relayed. */
async function mayHave({ driver }: Connection, { scope }: Watch, witness: ClusterTime): Promise<boolean> {
  const watching = scope.watch<Document, StreamEvent>([{ $project: { clusterTime: 1 } }], {
    startAtOperationTime: new driver.Timestamp(witness),
    batchSize: 1,
    maxAwaitTimeMS: AWAIT_MS,
  });
  try {
    const event = await firstOf(watching, WITNESS_LOOKS);
    return !!event && compareTimes(event.clusterTime, witness) === 0;
  } catch (error) {
    // A quiet collection's last change may be older than the log.
    if (EXPIRED.includes(codeOf(error))) return true;
    throw error;
  }
}

async function firstOf(watching: Watching, looks = 1): Promise<StreamEvent | null> {
  try {
    let event: StreamEvent | null = null;
    for (let look = 0; look < looks && !event; look++) event = await watching.tryNext();
    return event;
  } finally {
    await watching.close();
  }
}
