import type { JsonObject } from '../../json/object.ts';
import type { Row } from '../change.ts';
import { withNotes } from './notes.ts';
import { integerOf, mapValues, readObject } from './read.ts';
import { canonicalTimestamp, namesZone } from './time.ts';

/** A message's `mysqlType` and `sqlType`. */
export interface CanalTypes {
  mysql: JsonObject;
  jdbc: JsonObject;
}

/** CHAR, VARCHAR and LONGVARCHAR: how a producer that sends labels declares an enum or a set. */
const JDBC_TEXT: readonly unknown[] = [1, 12, -1];
const JDBC_INTEGER = 4;
const LABEL = /'((?:[^'\\]|''|\\.)*)'/gs;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', 0: '\0' };

/** Canal sends every value as text. */
export function typedRow(data: unknown, types: CanalTypes, path: string): Row {
  const zoneless: string[] = [];
  const row = mapValues(readObject(data, path), (value, name) => {
    const type = types.mysql[name];
    if (typeof value !== 'string' || typeof type !== 'string') return value;
    if (!/^(?:datetime|timestamp)/i.test(type)) return typedValue(value, type, types.jdbc[name]);
    // Canal prints even a TIMESTAMP in the zone of its own host.
    if (!namesZone(value)) zoneless.push(name);
    return canonicalTimestamp(value) ?? value;
  });
  return withNotes(row, { zoneless, parsed: [] });
}

function typedValue(text: string, type: string, jdbcType: unknown): unknown {
  if (/^(?:(?:tiny|small|medium|big)?int|year|bit)/i.test(type)) return integerOf(text) ?? text;
  if (/^(?:float|double|real)/i.test(type))
    return text !== '' && Number.isFinite(Number(text)) ? Number(text) : text;
  if (/^(?:var)?binary|^[a-z]*blob/i.test(type)) return Buffer.from(text, 'latin1').toString('base64');
  if (/^enum/i.test(type)) return mayBeNumbered(text, jdbcType) ? labelOf(text, type, jdbcType) : text;
  if (!/^set/i.test(type)) return text;
  const members = mayBeNumbered(text, jdbcType) ? membersOf(BigInt(text), type) : undefined;
  return members ?? (text === '' ? [] : text.split(','));
}

function mayBeNumbered(text: string, jdbcType: unknown): boolean {
  return /^(?:0|-?[1-9]\d{0,19})$/.test(text) && !JDBC_TEXT.includes(jdbcType);
}

/** Canal sends a label's place, from 1. MySQL stores 0 for a label that it does not know, and reads it as ''. */
function labelOf(place: string, type: string, jdbcType: unknown): string {
  const labels = labelsIn(type);
  if (place !== '0' || labels.length === 0) return labels[Number(place) - 1] ?? place;
  return labels.includes('0') && jdbcType !== JDBC_INTEGER ? '0' : '';
}

/** Canal sends a bit for each member, the first one lowest. */
function membersOf(signed: bigint, type: string): string[] | undefined {
  const labels = labelsIn(type);
  const bits = BigInt.asUintN(64, signed);
  if (labels.length === 0 || bits >> BigInt(labels.length) > 0n) return undefined;
  return labels.filter((_, at) => (bits >> BigInt(at)) & 1n);
}

function labelsIn(type: string): string[] {
  return Array.from(type.matchAll(LABEL), ([, label = '']) =>
    label.replace(/''|\\(.)/gs, (_, escaped = "'") => ESCAPES[escaped] ?? escaped),
  );
}
