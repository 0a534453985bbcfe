export type TimeUnit = 's' | 'ms' | 'us' | 'ns';

const PLACES: Record<TimeUnit, number> = { s: 0, ms: 3, us: 6, ns: 9 };
const DAY_MS = 86_400_000;
const MAX_DATE_MS = 8.64e15;
const TIMESTAMP =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9})0*)?)?)? ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d))?(?::?(\d\d))?)?$/;

/** The ISO date that is `days` after 1970-01-01, if there is one. */
export function isoDate(days: number): string | undefined {
  return isoSeconds(days * DAY_MS)?.slice(0, -9);
}

/** The ISO text, in UTC, of a count since 1970, with as many decimal places as its unit has. */
export function isoTimestamp(count: number | bigint, unit: TimeUnit): string | undefined {
  const perSecond = 10n ** BigInt(PLACES[unit]);
  const fraction = ((BigInt(count) % perSecond) + perSecond) % perSecond;
  const seconds = isoSeconds(Number((BigInt(count) - fraction) / perSecond) * 1000);
  return seconds && `${seconds}${unit === 's' ? '' : `.${String(fraction).padStart(PLACES[unit], '0')}`}Z`;
}

/** `13:14:15.123456` from a count since midnight. MySQL's times can be negative, or longer than a day. */
export function isoTime(count: number | bigint, unit: TimeUnit): string {
  const perSecond = 10n ** BigInt(PLACES[unit]);
  const size = BigInt(count < 0 ? -count : count);
  const seconds = size / perSecond;
  const clock = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n].map((part) =>
    String(part).padStart(2, '0'),
  );
  const fraction = String(size % perSecond)
    .padStart(PLACES[unit], '0')
    .replace(/0+$/, '');
  return `${count < 0 ? '-' : ''}${clock.join(':')}${fraction && `.${fraction}`}`;
}

/**
 * One spelling for each moment, from ISO or SQL text: in UTC, with 3, 6 or 9 decimal places. Text without a
 * zone is read as UTC, so the machine's own zone never matters.
 */
export function canonicalTimestamp(text: string): string | undefined {
  const match = TIMESTAMP.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour = '00', minute = '00', second = '00', places = '', sign] = match;
  if (!isDay(Number(year), Number(month), Number(day)) || hour > '23' || minute > '59' || second > '59') {
    return undefined;
  }
  let fraction = places.padEnd(Math.max(3, Math.ceil(places.length / 3) * 3), '0');
  while (fraction.length > 3 && fraction.endsWith('000')) fraction = fraction.slice(0, -3);
  const local = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
  if (!sign) return `${local}.${fraction}Z`;
  const offset = Number(match[9]) * 3600 + Number(match[10] ?? 0) * 60 + Number(match[11] ?? 0);
  const utc = isoSeconds(Date.parse(`${local}Z`) - (sign === '-' ? -offset : offset) * 1000);
  return utc && `${utc}.${fraction}Z`;
}

/** Whether ISO or SQL text ends in a zone or an offset. */
export function namesZone(text: string): boolean {
  return /(?:Z|UTC|:\d\d(?:\.\d+)? ?[+-][\d:]+|-\d\d-\d\d ?[+-][\d:]+)(?: BC)?$/.test(text);
}

/** The milliseconds since 1970 of ISO or SQL text. */
export function millisecondsOf(text: unknown): number | undefined {
  const timestamp = typeof text === 'string' ? canonicalTimestamp(text) : undefined;
  return (timestamp && Date.parse(timestamp)) || undefined;
}

function isDay(year: number, month: number, day: number): boolean {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const length = month === 2 ? (leap ? 29 : 28) : [4, 6, 9, 11].includes(month) ? 30 : 31;
  return month >= 1 && month <= 12 && day >= 1 && day <= length;
}

function isoSeconds(ms: number): string | undefined {
  return Math.abs(ms) <= MAX_DATE_MS ? new Date(ms).toISOString().slice(0, -5) : undefined;
}

const INFINITE_FROM = 9_223_372_036_825_200_000n;

/** Postgres's infinite timestamps reach a connector as counts at the ends of 64 bits. */
export function infinityOf(count: number | bigint): 'infinity' | '-infinity' | undefined {
  if (count >= INFINITE_FROM) return 'infinity';
  return count <= -INFINITE_FROM ? '-infinity' : undefined;
}

/** Likewise its infinite dates, as days that overflowed 32 bits. They differ by version, and between log and snapshot. */
const INFINITE_DAYS = new Map<number, 'infinity' | '-infinity'>([
  [2_146_033_979, 'infinity'],
  [-2_147_472_692, 'infinity'],
  [-2_147_472_691, '-infinity'],
  [-622_191_234, 'infinity'],
  [-622_191_233, 'infinity'],
  [-625_821_272, '-infinity'],
]);

export function infiniteDay(days: number): 'infinity' | '-infinity' | undefined {
  return INFINITE_DAYS.get(days);
}
