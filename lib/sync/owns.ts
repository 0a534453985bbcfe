import { isFamily, MEMBER_COLUMNS, type Member } from '../config/family.ts';
import { spelled } from '../config/ids.ts';
import type { Transformer } from '../config/transformer.ts';
import { messageOf, Rejection } from '../errors.ts';
import type { Change, Row } from '../events/change.ts';
import { redact } from '../redact.ts';

/** Whether the row is this transformer's. A key column that it lacks matters only if `owns` reads it. */
export function owns(transformer: Transformer, row: Row, producer?: Change['producer']): boolean {
  if (!transformer.owns) return true;
  const { type, key: columns } = transformer;
  const key: Record<string, string> = Object.create(null);
  for (const column of isFamily(type) ? new Set([...columns, ...MEMBER_COLUMNS]) : columns) {
    const read = (): string => spelled(transformer, row, column, producer);
    if (Object.hasOwn(row, column) && row[column] != null) key[column] = read();
    else Object.defineProperty(key, column, { get: read, enumerable: columns.includes(column) });
  }
  let answer: unknown;
  try {
    answer = transformer.owns(key);
  } catch (error) {
    if (error instanceof Rejection) throw error;
    throw new Rejection(`\`owns\` threw: ${redact(messageOf(error), row)}. Correct the transformer.`, {
      cause: error,
    });
  }
  // Taken for false, a forgotten `return` would drop every change in silence.
  if (typeof answer === 'boolean') return answer;
  throw new Rejection('`owns` must return true or false, and at once. Correct the transformer.');
}

/** False if `owns` refuses the table by its name alone. */
export function ownsTable(transformer: Transformer, member: Member): boolean {
  try {
    return owns(transformer, member);
  } catch {
    return true;
  }
}
