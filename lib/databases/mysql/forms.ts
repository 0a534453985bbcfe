import type { Scalar } from '../../events/formats/postgres-text.ts';
import { textLiteral } from './sql.ts';

/** How the values of a family of types are spelled: as Postgres prints its own, so that rows are alike. */
export interface Form {
  name: keyof typeof FORMS;
  kind: Scalar;
  /** From what a query prints. */
  text(printed: Buffer): string;
  /** A key's text as SQL. Undefined if it is no value of the type, since MySQL would take `abc` for 0. */
  literal(text: string): string | undefined;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/;
const TRUTHS = new Map([
  ['true', '1'],
  ['false', '0'],
]);

const asText = (printed: Buffer): string => printed.toString();
const withoutZerofill = (printed: Buffer): string => printed.toString('latin1').replace(/^0+(?=\d)/, '');
const quotedIf = (pattern: RegExp) => (text: string) => (pattern.test(text) ? `'${text}'` : undefined);

/** The fewest digits that tell a FLOAT from its neighbours: 0.1, not 0.10000000149. */
export function floatText(value: number): string {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(Number(value.toPrecision(9)));
}

export function bitsText(bytes: Buffer, width: number): string {
  return BigInt(`0x0${bytes.toString('hex')}`)
    .toString(2)
    .padStart(width, '0');
}

export function timeText(text: string): string {
  return text.includes('.') ? text.replace(/\.?0*$/, '') : text;
}

function momentLiteral(text: string): string | undefined {
  const [, day, time] = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?)Z?$/.exec(text) ?? [];
  return day && `'${day} ${time}'`;
}

/** Rows hold bytes as base64, and `column.uuid()` makes a UUID of them. */
function bytesLiteral(text: string): string | undefined {
  if (UUID.test(text)) return `x'${text.replaceAll('-', '')}'`;
  const bytes = Buffer.from(text, 'base64');
  return bytes.toString('base64') === text ? `x'${bytes.toString('hex')}'` : undefined;
}

const FORMS = {
  text: { kind: 'text', text: asText, literal: textLiteral },
  /** ENUM and SET. */
  label: { kind: 'text', text: asText, literal: textLiteral },
  integer: {
    kind: 'integer',
    text: withoutZerofill,
    literal: (text) => (/^-?\d+$/.test(text) ? text : TRUTHS.get(text)),
  },
  decimal: {
    kind: 'text',
    text: withoutZerofill,
    literal: (text) => (/^-?\d+(\.\d+)?$/.test(text) ? text : undefined),
  },
  float: {
    kind: 'float',
    text: (printed) => floatText(Math.fround(Number(asText(printed)))),
    literal: (text) => (NUMBER.test(text) ? Math.fround(Number(text)).toExponential() : undefined),
  },
  double: {
    kind: 'float',
    text: asText,
    literal: (text) => (NUMBER.test(text) ? Number(text).toExponential() : undefined),
  },
  bits: {
    kind: 'text',
    text: asText,
    literal: (text) => (/^[01]+$/.test(text) ? String(BigInt(`0b${text}`)) : TRUTHS.get(text)),
  },
  date: { kind: 'text', text: asText, literal: quotedIf(/^\d{4}-\d\d-\d\d$/) },
  time: {
    kind: 'text',
    text: (printed) => timeText(asText(printed)),
    literal: (text) => quotedIf(/^-?\d+:\d\d:\d\d(\.\d+)?$/)(text)?.replace(/.+/, 'cast($& as time(6))'),
  },
  datetime: { kind: 'timestamp', text: asText, literal: momentLiteral },
  timestamp: { kind: 'timestamp', text: asText, literal: momentLiteral },
  json: { kind: 'json', text: asText, literal: () => undefined },
  /** Geometries too, as they are stored. */
  bytes: { kind: 'text', text: (printed) => printed.toString('base64'), literal: bytesLiteral },
} satisfies Record<string, Omit<Form, 'name'>>;

const TYPES: [type: RegExp, form: Form['name']][] = [
  [/^((tiny|small|medium|big)?int|year)$/, 'integer'],
  [/^(enum|set)$/, 'label'],
  [/^bit$/, 'bits'],
  [/binary|blob|^vector|^geom|point|linestring|polygon/, 'bytes'],
];

export interface Column {
  name: string;
  form: Form;
  /** Of a BIT. */
  width: number;
}

/** `type` is as the catalog spells it, such as `int(5) unsigned`. */
export function columnOf(name: string, type: string): Column {
  const [, base = '', width = '1'] = /^(\w+)(?:\((\d+))?/.exec(type) ?? [];
  const own = Object.hasOwn(FORMS, base) ? (base as Form['name']) : 'text';
  const form = TYPES.find(([pattern]) => pattern.test(base))?.[1] ?? own;
  return { name, form: { name: form, ...FORMS[form] }, width: Number(width) };
}

/** SQL that prints all of a value. As they are, a FLOAT is cut to six digits, and a BIT is bytes or digits by turns. */
export function printed({ form, width }: Column, sql: string): string {
  if (form.name === 'float' || form.name === 'double') return `${sql} + 0e0`;
  return form.name === 'bits' ? `lpad(bin(${sql} + 0), ${width}, '0')` : sql;
}

/** SQL that sorts as it compares. An ENUM sorts by its number, but is compared as text. */
export function sortable({ form }: Column, sql: string): string {
  return form.name === 'label' ? `concat(${sql})` : sql;
}

export function zonelessAmong(columns: readonly Column[]): string[] {
  return columns.filter(({ form }) => form.name === 'datetime').map(({ name }) => name);
}
