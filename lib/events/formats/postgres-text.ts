import { exactNumber } from '../../json/numbers.ts';
import { parseJson } from '../../json/parse.ts';

import type { Row } from '../change.ts';
import type { Notes } from './notes.ts';

export type Parser = (text: string) => unknown;

const TIMESTAMP = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d+))?(?:\+00)?$/;
const ARRAY_TOKEN = /[{}]|"([^"\\]*(?:\\.[^"\\]*)*)"|[^{},"]+/gs;

/** These names travel in the relay's messages, so they never change. */
const PARSERS = {
  text: (text) => text,
  boolean: (text) => text === 't',
  integer: (text) => (text.length < 16 ? Number(text) : exactNumber(text)),
  float: (text) => (Number.isFinite(Number(text)) ? Number(text) : text),
  json: parseJson,
  binary: (text) => Buffer.from(text.slice(2), 'hex').toString('base64'),
  timestamp(text) {
    const [, day, time, fraction = ''] = TIMESTAMP.exec(text) ?? [];
    return day ? `${day}T${time}.${fraction.padEnd(6, '0')}Z` : text;
  },
} satisfies Record<string, Parser>;

export type Scalar = keyof typeof PARSERS;
export type ValueKind = Scalar | `${Scalar}[]`;

/** Reads a value as Postgres prints it. Queries and the relay share these, so that their rows are equal. */
export function parserFor(kind: ValueKind): Parser {
  if (kind.endsWith('[]')) {
    const parseElement = parserFor(kind.slice(0, -2) as Scalar);
    return (text) => parseArray(text, parseElement);
  }
  if (!Object.hasOwn(PARSERS, kind)) throw new TypeError('unknown kind of value');
  return PARSERS[kind as Scalar];
}

/** `kinds` are those of `columns`. A kind does not tell a `timestamp` from a `timestamptz`, hence `zoneless`. */
export function notesFor(
  columns: readonly string[],
  kinds: readonly ValueKind[],
  zoneless: readonly string[] = [],
): Notes {
  return { zoneless, parsed: columns.filter((_, at) => kinds[at] === 'json') };
}

/** Assigning to a column named `__proto__` would set the row's prototype instead. */
export function setColumn(row: Row, column: string, value: unknown): void {
  if (column !== '__proto__') row[column] = value;
  else Object.defineProperty(row, column, { value, enumerable: true, writable: true, configurable: true });
}

function parseArray(text: string, parseElement: Parser): unknown {
  const outermost: unknown[] = [];
  const open = [outermost];
  // Bounds other than the usual are printed first, as in `[0:1]={a,b}`.
  for (const [token, quoted] of text.slice(text.indexOf('{')).matchAll(ARRAY_TOKEN)) {
    const innermost = open.at(-1) ?? outermost;
    if (quoted !== undefined) innermost.push(parseElement(quoted.replace(/\\(.)/gs, '$1')));
    else if (token === '}') open.pop();
    else if (token !== '{') innermost.push(token === 'NULL' ? null : parseElement(token));
    else {
      const nested: unknown[] = [];
      innermost.push(nested);
      open.push(nested);
    }
  }
  return outermost[0];
}
