import type { ClientBase } from 'pg';
import { commentStatement, isClaimedBy, withLine } from './ownership.ts';
import { whileLocked } from './publication.ts';
import { LOOK_INTERVAL_MS } from './replaced.ts';

// A relay outlives a deploy, and must not go on leaving out changes that the new configuration needs. So each
// start records its `interestOf` in the publication's comment, and a relay that finds another there sends all.

/** It is stored, so the words never change. */
const RECORD = /^Tailrace columns: (\S+)$/m;

/** Undefined unless this role may write it. If it may not, neither could the relay of the next deploy. */
export async function ownComment(client: ClientBase, name: string): Promise<string | undefined> {
  const { rows } = await client.query<{ comment: string }>(
    `select coalesce(obj_description(oid, 'pg_publication'), '') as comment
     from pg_publication where pubname = $1 and pg_has_role(pubowner, 'usage')`,
    [name],
  );
  return rows[0]?.comment;
}

/** Does nothing unless the publication exists, is this role's, and feeds this queue. Returns whether it had another. */
export function recordInterest(
  client: ClientBase,
  name: string,
  interest: string,
  queueUrl: string,
): Promise<boolean> {
  return whileLocked(client, name, async () => {
    const comment = await ownComment(client, name);
    if (comment === undefined || !isClaimedBy(comment, queueUrl) || RECORD.exec(comment)?.[1] === interest)
      return false;
    await client.query(commentStatement(name, withLine(comment, RECORD, `Tailrace columns: ${interest}`)));
    return true;
  });
}

/** The function returned tells whether the recorded interest is this one, as of a few seconds ago at most. */
export function watchInterest(client: ClientBase, name: string, interest: string): () => Promise<boolean> {
  let lookedAt = Number.NEGATIVE_INFINITY;
  let isOwn = false;
  return async () => {
    if (performance.now() - lookedAt >= LOOK_INTERVAL_MS) {
      lookedAt = performance.now();
      isOwn = RECORD.exec((await ownComment(client, name)) ?? '')?.[1] === interest;
    }
    return isOwn;
  };
}

/** Whether a relay has the slot, and the last to start had another interest. Any role may ask. */
export async function runsWithOther(client: ClientBase, name: string, interest: string): Promise<boolean> {
  const { rows } = await client.query<{ comment: string | null }>(
    `select obj_description(oid, 'pg_publication') as comment
     from pg_publication join pg_replication_slots on slot_name = pubname where pubname = $1 and active`,
    [name],
  );
  return (RECORD.exec(rows[0]?.comment ?? '')?.[1] ?? interest) !== interest;
}
