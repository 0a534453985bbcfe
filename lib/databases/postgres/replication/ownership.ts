import pg, { type ClientBase } from 'pg';
import { ConfigError } from '../../../errors.ts';
import { queueIdentity } from '../../relay/slot-name.ts';
import { quote } from '../sql.ts';

/** In the publication's comment. It is stored, so the words never change. */
const CLAIM = /^Tailrace queue: (\S+)$/m;

export function claimStatement(name: string, queueUrl: string, comment = ''): string {
  return commentStatement(name, `${comment}\nTailrace queue: ${queueIdentity(queueUrl)}`.trim());
}

export function isClaimedBy(comment: string, queueUrl: string): boolean {
  return CLAIM.exec(comment)?.[1] === queueIdentity(queueUrl);
}

/** The comment with `line` in place of the one that `old` finds. */
export function withLine(comment: string, old: RegExp, line: string): string {
  return old.test(comment) ? comment.replace(old, () => line) : `${comment}\n${line}`;
}

export function commentStatement(name: string, text: string): string {
  return `COMMENT ON PUBLICATION ${quote(name)} IS ${pg.escapeLiteral(text)};`;
}

/**
 * Binds an existing publication to one queue, within the caller's transaction. A relay for another queue
 * would confirm changes that this queue never got.
 */
export async function claim(
  client: ClientBase,
  name: string,
  comment: string,
  queueUrl: string,
  warn: (line: string) => void,
): Promise<void> {
  if (isClaimedBy(comment, queueUrl)) return;
  const holder = CLAIM.exec(comment)?.[1];
  if (holder) {
    throw new ConfigError(
      `The slot ${name} feeds the queue ${holder}, which would lose its changes to this one. Set TAILRACE_SLOT to a name of this project's own. To move the slot here instead, stop the other relay and run: COMMENT ON PUBLICATION ${quote(name)} IS NULL;`,
    );
  }
  const statement = claimStatement(name, queueUrl, comment);
  // Asked first, since a refusal would be an error in the server's log at every start.
  const owned = await client.query(
    "select from pg_publication where pubname = $1 and pg_has_role(pubowner, 'usage')",
    [name],
  );
  if (owned.rowCount) await client.query(statement);
  else
    warn(
      `Nothing stops a relay for another queue from taking the slot ${name}. Have the publication's owner run: ${statement}`,
    );
}
