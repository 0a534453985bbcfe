import { isObject } from '../../../json/object.ts';
import { stringifyJson } from '../../../json/stringify.ts';
import type { Gaps, Row } from '../../change.ts';

const PLACEHOLDER = '__debezium_unavailable_value';
const BYTES = Buffer.from(PLACEHOLDER);
/** As text, as bytes in each binary mode, as an hstore, and as the UUID made from those bytes. */
const SPELLINGS = [
  PLACEHOLDER,
  BYTES.toString('base64'),
  BYTES.toString('hex'),
  JSON.stringify({ [PLACEHOLDER]: PLACEHOLDER }),
  'b68a35a7-17ad-35b3-af2a-ae46edb4545a',
];
/** Postgres never moves a shorter value out of its row. */
const SHORTEST_TOASTED = 24;

function remedyFor(connector: unknown): string {
  return connector === 'postgresql'
    ? 'Postgres leaves out large values that did not change: run ALTER TABLE … REPLICA IDENTITY FULL.'
    : "The source leaves out large values that did not change: add Debezium's ReselectColumnsPostProcessor.";
}

function isPlaceholder(value: unknown): boolean {
  if (typeof value === 'string') return SPELLINGS.includes(value);
  if (!Array.isArray(value)) return isObject(value) && value[PLACEHOLDER] === PLACEHOLDER;
  if (value.length === 1) return isPlaceholder(value[0]);
  return value.length === BYTES.length && value.every((byte, at) => byte === BYTES[at]);
}

/** Takes Debezium's placeholders out of both images. What the old image can fill is added to `filled`; the rest are gaps. */
export function removePlaceholders(
  connector: unknown,
  row: Row,
  old?: Row,
  filled?: string[],
): Gaps | undefined {
  for (const name in old) if (isPlaceholder(old[name])) delete old[name];
  const columns: string[] = [];
  for (const name in row) {
    if (!isPlaceholder(row[name])) continue;
    // An old image of only the key has made-up values, such as '' or a default, in its other columns.
    if (old && Object.hasOwn(old, name) && stringifyJson(old[name]).length > SHORTEST_TOASTED) {
      row[name] = old[name];
      filled?.push(name);
    } else {
      delete row[name];
      columns.push(name);
    }
  }
  return columns.length > 0 ? { columns, remedy: remedyFor(connector) } : undefined;
}
