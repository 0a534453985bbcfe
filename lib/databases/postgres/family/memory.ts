import { hash } from 'node:crypto';
import type { ClientBase } from 'pg';
import { ConfigError } from '../../../errors.ts';
import { escapeAll } from '../../../json/escape.ts';
import { commentStatement, withLine } from '../replication/ownership.ts';
import { ownComment } from '../replication/recorded-interest.ts';
import { quote } from '../sql.ts';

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

/** Throws unless this role can store it: a relay that forgot would miss what happens between its runs. */
export async function recall(client: ClientBase, name: string): Promise<Memory> {
  const comment = await ownComment(client, name);
  if (comment !== undefined)
    return { members: {}, unsent: [], told: [], ...JSON.parse(RECORD.exec(comment)?.[1] ?? '{}') };
  const { rows } = await client.query<{ role: string }>('select quote_ident(current_user) as role');
  throw new ConfigError(
    `To follow a family of tables, the relay's role must own the publication. Run: ALTER PUBLICATION ${quote(name)} OWNER TO ${rows[0]?.role};`,
  );
}

/** Within `whileLocked`. */
export async function remember(client: ClientBase, name: string, memory: Memory): Promise<void> {
  const line = `Tailrace families: ${escapeAll(JSON.stringify(memory), /[^ -~]/g)}`;
  await client.query(commentStatement(name, withLine((await ownComment(client, name)) ?? '', RECORD, line)));
}
