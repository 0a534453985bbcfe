import { fileURLToPath } from 'node:url';
import { column, defineIndex, transformer } from 'tailrace';
import * as z from 'zod';
import { canonicalDecimal } from '../../lib/json/numbers.ts';
import { parseJson } from '../../lib/json/parse.ts';
import { stringifyJson } from '../../lib/json/stringify.ts';
import { toDocument } from '../../lib/sync/transform.ts';
import { eventsIn } from '../events/formats/recorded.ts';

const index = defineIndex('rows', { fields: {}, dynamic: false });
/** Sources differ in trailing zeros. */
const decimal = column
  .decimal()
  .nullable()
  .transform((text) => text && canonicalDecimal(text));

/** How a transformer reads each kind of column, from any source. */
const READERS = {
  text: z.unknown(),
  value: z.unknown(),
  binary: z.unknown(),
  binaries: z.unknown(),
  shape: z.unknown(),
  real: z.number().transform(Math.fround),
  number: z.number(),
  integer: column.id(),
  decimal,
  boolean: column.boolean(),
  bits: column.bits().transform(String),
  uuid: column.uuid(),
  date: column.date(),
  timestamp: column.timestamp({ unit: 'us' }),
  millis: column.timestamp({ unit: 'ms' }),
  time: column.time({ unit: 'us' }),
  interval: column.interval({ unit: 'us' }),
  set: column.set(),
  point: column.point(),
  json: column.json(),
  decimals: z.array(decimal),
  dates: z.array(column.date()),
  timestamps: z.array(column.timestamp({ unit: 'us' })),
  jsons: z.array(column.json()),
};

/** A row, with its event if it came in one. */
type Arrived = { row: Record<string, unknown> };

export const REFUSED = 'refused';

/** What one transformer puts in the document for this row. */
export function documentOf(arrived: Arrived, row: z.ZodType, document = (parsed) => parsed) {
  const declared = transformer('types', { index, key: 'id', row, document });
  return parseJson(toDocument(declared, arrived.row, 0, undefined, arrived).source);
}

/** For each column, what its reader gives for each of its values. */
export function valuesIn(types, rows: Arrived[]) {
  return Object.fromEntries(
    Object.entries(types).map(([name, [, reader, values]]) => {
      const row = z.object({ [name]: READERS[reader].nullable() });
      const read = (arrived: Arrived) => {
        try {
          return documentOf(arrived, row)[name];
        } catch (error) {
          if (!error.message.includes('does not match its schema')) throw error;
          return REFUSED;
        }
      };
      return [name, rows.slice(0, values.length).map(read)];
    }),
  );
}

/** A recording's changes to one table. Debezium's hold each row twice: from its snapshot, and then from the log. */
export async function recorded(file: string, table = 'types', part?: 'snapshot' | 'log') {
  const events = await eventsIn(fileURLToPath(new URL(`../captures/values/${file}`, import.meta.url)));
  const own = events.filter(({ type }) => type === table);
  if (!part) return own;
  return part === 'snapshot' ? own.slice(0, own.length / 2) : own.slice(own.length / 2);
}

/** The truth, but for what a source itself gets wrong: by column, then by the value's place. */
export function except(truth, faults: Record<string, Record<number, unknown>>) {
  // Through JSON as a document is, so that a large double is spelled alike on both sides.
  const expected = parseJson(stringifyJson(truth));
  const changed = Object.entries(faults).map(([name, values]) => [
    name,
    Object.assign(expected[name], values),
  ]);
  return { ...expected, ...Object.fromEntries(changed) };
}
