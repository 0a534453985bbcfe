import { canonicalDecimal, exactNumber } from '../../../json/numbers.ts';
import { isObject, type JsonObject } from '../../../json/object.ts';
import type { Row } from '../../change.ts';
import { malformed, mapValues, readList, readObject } from '../read.ts';

/** Turns a binary attribute's text into base64. */
type Binary = (text: string) => string;

type Scalar = number | bigint | string;

/**
 * An item with plain values, from DynamoDB's typed attributes. DynamoDB keeps no order in sets and maps, so they are
 * sorted: otherwise one item could give two documents, and verify would take that for drift.
 */
export function plainItem(item: unknown, path: string, binary: Binary): Row {
  // Only the top name goes into errors: those below it may be data.
  return mapValues(byName(readObject(item, path)), (attribute, name) =>
    plainValue(attribute, `${path}.${name}`, binary),
  );
}

function plainValue(attribute: unknown, path: string, binary: Binary): unknown {
  const [type, value] =
    (isObject(attribute) && Object.entries(attribute).find(([, held]) => held !== null)) || [];
  switch (type) {
    case 'S':
      return text(value, path);
    case 'N':
      return number(value, path);
    case 'B':
      return binary(text(value, path));
    case 'BOOL':
      return typeof value === 'boolean' ? value : malformed(path, 'a boolean');
    case 'NULL':
      return null;
    case 'M':
      return mapValues(byName(readObject(value, path)), (member) => plainValue(member, path, binary));
    case 'L':
      return readList(value, path).map((item) => plainValue(item, path, binary));
    case 'SS':
      return readList(value, path)
        .map((item) => text(item, path))
        .sort();
    case 'NS':
      return readList(value, path)
        .map((item) => number(item, path))
        .sort(bySize);
    case 'BS':
      return readList(value, path)
        .map((item) => binary(text(item, path)))
        .sort();
    default:
      return malformed(path, 'a DynamoDB attribute');
  }
}

function byName(object: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(object).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Numbers that a double cannot tell apart go by their text. */
function bySize(a: Scalar, b: Scalar): number {
  return Number(a) - Number(b) || (String(a) < String(b) ? -1 : 1);
}

function text(value: unknown, path: string): string {
  return typeof value === 'string' ? value : malformed(path, 'text');
}

/** To DynamoDB `1.0`, `1` and `10e-1` are one number, and one key. */
function number(value: unknown, path: string): Scalar {
  return exactNumber(canonicalDecimal(text(value, path)) ?? malformed(path, 'a number'));
}
