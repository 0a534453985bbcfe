import { queueDepth } from '../aws/queue/depth.ts';
import type { Sync } from '../config/sync.ts';
import { chosenConnector } from '../databases/registry.ts';
import { messageOf } from '../errors.ts';
import { describeOwed } from '../maintenance/owed/describe.ts';
import { type IndexStatus, indexStatus } from '../maintenance/status.ts';
import { type Cluster, until } from '../store/cluster.ts';
import { byteSize, counted } from '../words.ts';

export interface Status {
  facts: object;
  lines: string[];
  /** Why some part is missing. */
  failures: string[];
}

interface Queues {
  queueUrl?: string;
  deadLetterQueueUrl?: string;
}

/** What `tailrace status` shows, and the reconcile function answers. */
export async function readStatus(
  cluster: Cluster,
  sync: Sync,
  queues: Queues,
  signal: AbortSignal,
): Promise<Status> {
  const { queueUrl, deadLetterQueueUrl } = queues;
  const reachable = until(signal, cluster);
  const failures: string[] = [];
  // One part that is away must not hide the others.
  const attempt = <T>(read: Promise<T> | '' | undefined): Promise<T | undefined> =>
    Promise.resolve(read || undefined).catch((error) => void failures.push(messageOf(error)));

  const [indices = [], queue, deadLetters, database] = await Promise.all([
    attempt(Promise.all(sync.indices.map((index) => indexStatus({ cluster: reachable, sync, index })))),
    attempt(queueUrl && queueDepth(queueUrl, signal)),
    attempt(deadLetterQueueUrl && queueDepth(deadLetterQueueUrl, signal)),
    attempt(
      process.env.TAILRACE_DATABASE_URL &&
        chosenConnector().then((connector) => connector.health(reachable, sync)),
    ),
  ]);
  const lines = [
    ...indices.flatMap(describeIndex),
    queue && `queue: ${queue.waiting + queue.delayed} waiting, ${queue.inFlight} in flight`,
    deadLetters && `dead letters: ${deadLetters.waiting + deadLetters.inFlight}`,
    database?.line,
  ];
  return {
    facts: { indices, queue, deadLetters, ...database?.facts },
    lines: lines.filter((line) => line !== undefined),
    failures,
  };
}

function describeIndex(status: IndexStatus): string[] {
  const { alias, documents, generations, problem, recovered, rebuild, rollback, expiry } = status;
  const { owed = [], reconcile, patrol, leftOut } = status;
  if (generations.length === 0 && !rebuild)
    return [`${alias}: ${problem ? `STOPPED. ${problem}` : 'does not exist yet; run `tailrace apply`'}`];
  const ended =
    expiry?.last && !expiry.running ? ` at ${new Date(expiry.last.finishedAt).toISOString()}` : '';
  const details = [
    problem && `STOPPED. ${problem}`,
    recovered &&
      `recovered at ${recovered.at}${owed.some(({ scheduled }) => scheduled) ? '' : '; run `tailrace verify --repair`'}`,
    recovered?.kept[0] && `no longer used, and yours to delete: ${recovered.kept.join(', ')}`,
    ...generations.map(({ name, documents: held, bytes }) =>
      bytes === undefined
        ? `${name}: MISSING`
        : `${name}: ${counted(held ?? 0, 'document')}, ${byteSize(bytes)}`,
    ),
    rebuild && `rebuild ${rebuild.state}: ${rebuild.message}`,
    rollback &&
      `rollback: to ${rollback.to}, until ${rollback.until}${rollback.refused ? `; it refused ${counted(rollback.refused, 'write')}` : ''}`,
    expiry && `expiry ${expiry.state}${ended}: ${expiry.message}`,
    ...describeOwed(owed),
    reconcile && `reconcile: ${reconcile.message}`,
    leftOut && `${counted(leftOut.rows, 'row')} could not be indexed, such as ${leftOut.example}`,
    patrol && `last patrol: ${patrol.at ?? 'none yet'}${patrol.overdue ? '; OVERDUE' : ''}`,
  ];
  return [
    `${alias}: ${counted(documents, 'document')}`,
    ...details.flatMap((line) => (line ? `  ${line}` : [])),
  ];
}
