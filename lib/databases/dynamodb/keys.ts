import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import type { Key } from '../../config/row-source.ts';
import { canonicalDecimal } from '../../json/numbers.ts';
import type { KeyAttribute, Table } from './catalog.ts';
import type { Item } from './client.ts';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
/** Of a partition key, and of a sort key. */
const MOST_BYTES = [2048, 1024];
/** A number has up to 38 digits, and lies between 1e-130 and 1e126. */
const NUMBER = { digits: 38, leastPower: -130, greatestPower: 125 };

export function keyNames({ key }: Table): string[] {
  return key.map(({ name }) => name);
}

/** The columns may be in either order. */
export function whyNotItsKey(table: Table, columns: readonly string[]): string | undefined {
  const names = keyNames(table);
  if (names.length === columns.length && names.every((name) => columns.includes(name))) return undefined;
  const listed = (some: readonly string[]): string => `[${some.map((name) => `'${name}'`).join(', ')}]`;
  return `${listed(columns)} is not the key of the table ${table.name}, and DynamoDB reads consistently by no other. Set \`key\` to ${listed(names)}.`;
}

/** Undefined if no item can have this key. DynamoDB would refuse the whole request over it. */
export function itemKeyOf(table: Table, columns: readonly string[], key: Key): Item | undefined {
  const entries = table.key.map(({ name, type }, at) => {
    const text = key[columns.indexOf(name)] ?? '';
    return [name, attributeOf(type, text, MOST_BYTES[at] as number)] as const;
  });
  return entries.every(([, value]) => value) ? (Object.fromEntries(entries) as Item) : undefined;
}

/** In the order of the table's key. `itemKeyOf` reads it back. */
export function keyTextOf(table: Table, item: Item): Key {
  return table.key.map(({ name }) => {
    const { S, N, B = [] } = item[name] ?? {};
    return S ?? N ?? (typeof B === 'string' ? B : Buffer.from(B).toString('base64'));
  });
}

function attributeOf(
  type: KeyAttribute['type'],
  text: string,
  mostBytes: number,
): AttributeValue | undefined {
  if (type === 'N') return numberOf(text);
  const bytes = type === 'B' ? bytesOf(text) : text.isWellFormed() ? Buffer.from(text) : undefined;
  if (!bytes?.length || bytes.length > mostBytes) return undefined;
  return type === 'B' ? { B: bytes } : { S: text };
}

function bytesOf(text: string): Buffer | undefined {
  if (UUID.test(text)) return Buffer.from(text.replaceAll('-', ''), 'hex');
  const bytes = Buffer.from(text, 'base64');
  return bytes.toString('base64') === text ? bytes : undefined;
}

function numberOf(text: string): AttributeValue | undefined {
  // Far out of range, and too long to write out.
  if (text.length > 200 || /e[+-]?0*[1-9]\d{3}/i.test(text)) return undefined;
  const N = canonicalDecimal(text);
  if (N === undefined) return undefined;
  if (N === '0') return { N };
  const [whole = '', fraction = ''] = N.replace('-', '').split('.');
  const first = (whole + fraction).search(/[1-9]/);
  const digits = (whole + fraction).slice(first).replace(/0+$/, '').length;
  const power = whole.length - first - 1;
  const fits = digits <= NUMBER.digits && power >= NUMBER.leastPower && power <= NUMBER.greatestPower;
  return fits ? { N } : undefined;
}
