// A packed time has its microseconds in 24 bits, and above those six bits each for seconds and minutes.

export const padded = (value: bigint, digits = 2): string => String(value).padStart(digits, '0');
export const numberIn = (value: Buffer): bigint => BigInt(`0x${value.toString('hex')}`);

export function packedTimeText(packed: bigint): string {
  if (packed < 0n) return `-${packedTimeText(-packed)}`;
  const clock = [packed >> 36n, (packed >> 30n) & 63n, (packed >> 24n) & 63n].map((part) => padded(part));
  return `${clock.join(':')}.${padded(packed & 0xff_ffffn, 6)}`;
}

export function packedMomentText(packed: bigint): string {
  const [months, day] = [packed >> 46n, (packed >> 41n) & 31n];
  return `${padded(months / 13n, 4)}-${padded(months % 13n)}-${padded(day)} ${packedTimeText(BigInt.asUintN(41, packed))}`;
}

/** A TIME as the log has it: one signed number, offset by half its range, with a byte for each two decimal places. */
export function loggedTimeText(bytes: Buffer): string {
  const places = BigInt(bytes.length - 3);
  const signed = numberIn(bytes) - (0x80_0000n << (8n * places));
  const size = signed < 0n ? -signed : signed;
  const packed =
    ((size >> (8n * places)) << 24n) + BigInt.asUintN(8 * Number(places), size) * 100n ** (3n - places);
  return packedTimeText(signed < 0n ? -packed : packed);
}

/** Written in place, which is faster than joining the parts. */
const MOMENT = Buffer.from('0000-00-00 00:00:00.000000');

function writeDigits(value: number, start: number, count: number): void {
  for (let at = start + count - 1, rest = value; at >= start; at--, rest = Math.floor(rest / 10))
    MOMENT[at] = 0x30 + (rest % 10);
}

function writeDate(year: number, month: number, day: number): void {
  writeDigits(year, 0, 4);
  writeDigits(month, 5, 2);
  writeDigits(day, 8, 2);
}

function writeClock(hour: number, minute: number, second: number): void {
  writeDigits(hour, 11, 2);
  writeDigits(minute, 14, 2);
  writeDigits(second, 17, 2);
}

function momentText(fraction: number, places: number): string {
  writeDigits(fraction, 20, places);
  return MOMENT.toString('latin1', 0, places > 0 ? 20 + places : 19);
}

const fractionIn = (bytes: Buffer, start: number, end: number): number =>
  start < end ? bytes.readUIntBE(start, end - start) : 0;

export function dateText(bytes: Buffer, start: number): string {
  const packed = bytes.readUIntLE(start, 3);
  writeDate(packed >> 9, (packed >> 5) & 15, packed & 31);
  return MOMENT.toString('latin1', 0, 10);
}

/** A DATETIME as the log has it: a sign, then year and month as one number, then day, hour, minute and second. */
export function loggedMomentText(bytes: Buffer, start: number, end: number): string {
  const months = (bytes.readUInt32BE(start) >>> 14) & 0x1_ffff;
  const rest = bytes.readUInt32BE(start + 1);
  writeDate(Math.floor(months / 13), months % 13, (rest >> 17) & 31);
  writeClock((rest >> 12) & 31, (rest >> 6) & 63, rest & 63);
  return momentText(fractionIn(bytes, start + 5, end), 2 * (end - start - 5));
}

export function timestampText(bytes: Buffer, start: number, end: number): string {
  return epochText(bytes.readUInt32BE(start), fractionIn(bytes, start + 4, end), 2 * (end - start - 4));
}

/** In UTC. The first moment of 1970 stands for the date of zeros. */
export function epochText(seconds: number, fraction: number, places: number): string {
  const time = new Date(1000 * seconds);
  if (seconds === 0 && fraction === 0) writeDate(0, 0, 0);
  else writeDate(time.getUTCFullYear(), time.getUTCMonth() + 1, time.getUTCDate());
  writeClock(time.getUTCHours(), time.getUTCMinutes(), time.getUTCSeconds());
  return momentText(fraction, places);
}
