import { hash } from 'node:crypto';
import type { ClientBase } from 'pg';
import { escapeAll } from '../../../json/escape.ts';
import { commentStatement, withLine } from '../replication/ownership.ts';
import { ownComment } from '../replication/recorded-interest.ts';

/** What a relay must know of its families when it starts again. It is stored in the publication's comment. */
export interface Memory {
  /** By pattern: a digest of its published tables. */
  members: Record<string, string>;
  /** Tables that were published after they were made, and whose earlier rows are not yet in the queue. */
  unsent: Unsent[];
  /** Digests of the refusals that are in the queue. */
  told: string[];
}

export interface Unsent {
  oid: number;
  key: readonly string[];
  /** The end of the log just before it was published, so that each of its changes outranks these rows. */
  lsn: string;
}

const RECORD = /^Tailrace families: (.+)$/m;

export function digestOf(parts: readonly unknown[]): string {
  return hash('sha256', JSON.stringify(parts), 'base64url').slice(0, 16);
}

export async function recall(client: ClientBase, name: string): Promise<Memory> {
  const [, text = '{}'] = RECORD.exec((await ownComment(client, name)) ?? '') ?? [];
  return { members: {}, unsent: [], told: [], ...JSON.parse(text) };
}

/** Within `whileLocked`. A role that does not own the publication remembers only while its relay runs. */
export async function remember(client: ClientBase, name: string, memory: Memory): Promise<void> {
  const comment = await ownComment(client, name);
  if (comment === undefined) return;
  const line = `Tailrace families: ${escapeAll(JSON.stringify(memory), /[^ -~]/g)}`;
  await client.query(commentStatement(name, withLine(comment, RECORD, line)));
}
