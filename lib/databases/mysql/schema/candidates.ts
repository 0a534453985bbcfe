import { matcherOf } from '../../../config/family.ts';
import type { Candidate } from '../../family.ts';
import type { Session } from '../session.ts';
import { textLiteral } from '../sql.ts';

export const SYSTEM_DATABASES: readonly string[] = [
  'mysql',
  'sys',
  'information_schema',
  'performance_schema',
];

/** The tables whose names match. A pattern without a database takes those of the URL's. */
export async function candidatesOf(session: Session, pattern: string): Promise<Candidate[]> {
  const matches = matcherOf(pattern);
  const like = (pattern.split('.').at(-1) as string).replace(/[%_|]/g, '|$&').replaceAll('*', '%');
  const where = `table_name like ${textLiteral(like)} escape '|' ${pattern.includes('.') ? '' : 'and table_schema = database()'}`;
  const tables = await session.ask<'db' | 'name'>(
    `select table_schema as db, table_name as name from information_schema.tables
     where ${where} and table_type in ('BASE TABLE', 'SYSTEM VERSIONED')`,
  );
  const columns = new Map<string, { field: string; part: string }[]>();
  for (const column of await session.ask<'db' | 'name' | 'field' | 'part'>(
    `select table_schema as db, table_name as name, column_name as field, column_key as part from information_schema.columns where ${where}`,
  )) {
    const id = `${column.db}\0${column.name}`;
    if (!columns.get(id)?.push(column)) columns.set(id, [column]);
  }
  return tables
    .filter(({ db, name }) => !SYSTEM_DATABASES.includes(db) && matches(name, [db]) !== undefined)
    .map(({ db, name }) => {
      const own = columns.get(`${db}\0${name}`) ?? [];
      return {
        member: { $schema: db, $table: name },
        columns: own.map(({ field }) => field),
        unfit: own.some(({ part }) => part === 'PRI') ? undefined : 'has no primary key',
      };
    });
}
