import { isObject } from '../json/object.ts';
import { isFamily } from './family.ts';
import { isName } from './names.ts';
import type { KeySource } from './row-source.ts';
import type { FollowedColumns, Transformer } from './transformer.ts';

type Member = string | KeySource | FollowedColumns;
type Follows = Readonly<Record<string, Member>>;

/** A key source of the user's own may have any other members. */
function namesColumns(member: Member): member is FollowedColumns {
  return isObject(member) && !('find' in member) && ('by' in member || 'columns' in member);
}

/** Takes each `{ by, columns }` apart. */
export function splitFollows(given: Follows): Pick<Transformer, 'follows' | 'watched'> {
  const watched = new Map<string, readonly string[]>();
  const follows = Object.entries(given).map(([table, member]) => {
    if (!namesColumns(member)) return [table, member];
    watched.set(table, member.columns);
    return [table, member.by];
  });
  return { follows: Object.fromEntries(follows), watched };
}

export function mistakeInFollows(given: Follows, key: readonly string[]): string | undefined {
  const family = Object.keys(given).find(isFamily);
  if (family) return `\`follows\` takes no pattern. Name each of the tables of "${family}".`;
  return Object.entries(given)
    .map(([table, member]) =>
      namesColumns(member)
        ? mistakeInColumns(`follows.${table}`, member, key)
        : mistakeInLink(`follows.${table}`, member, key),
    )
    .find(Boolean);
}

function mistakeInColumns(path: string, member: FollowedColumns, key: readonly string[]): string | undefined {
  const { by, columns, ...others } = member;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) return `${path} has no option "${unknown}". The options are by, columns.`;
  if (!Array.isArray(columns) || !columns.every(isName))
    return `${path}.columns must be a list of the columns that \`from\` reads of that table.`;
  return mistakeInLink(`${path}.by`, by, key);
}

function mistakeInLink(path: string, by: string | KeySource, key: readonly string[]): string | undefined {
  const isSound = typeof by === 'string' ? key.length === 1 : typeof by?.find === 'function';
  return isSound ? undefined : `${path} must be a column that holds the whole key, or db.keys(sql, column).`;
}
