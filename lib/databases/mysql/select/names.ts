import { own, type Schema } from '../../schema/schema.ts';
import type { Hop } from '../../select/joins.ts';
import type { Session } from '../session.ts';
import { quote, type TableName } from '../sql.ts';

export function tableIn({ database }: Session, schema: Schema, name: string): TableName {
  const namespace = own(schema, name)?.namespace;
  return namespace === undefined
    ? { schema: database, name }
    : { schema: namespace, name: name.slice(namespace.length + 1) };
}

export function hopSql(from: string, to: string, { here, there }: Hop): string {
  return here
    .map((column, at) => `${to}.${quote(there[at] as string)} = ${from}.${quote(column)}`)
    .join(' and ');
}
