// A packed time has its microseconds in 24 bits, and above those six bits each for seconds and minutes.

const padded = (value: bigint, digits = 2): string => String(value).padStart(digits, '0');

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
  const signed = BigInt(`0x${bytes.toString('hex')}`) - (0x80_0000n << (8n * places));
  const size = signed < 0n ? -signed : signed;
  const packed =
    ((size >> (8n * places)) << 24n) + BigInt.asUintN(8 * Number(places), size) * 100n ** (3n - places);
  return packedTimeText(signed < 0n ? -packed : packed);
}
