const BELOW_THOUSAND = Array.from({ length: 1_000 }, (_, value) => String(value));
const THREE_DIGITS = BELOW_THOUSAND.map((digits) => digits.padStart(3, '0'));

/** As `String` does for a safe integer, but from tables, since this runs for every number in the log. */
export function integerText(value: number): string {
  if (value < 0) return `-${integerText(-value)}`;
  if (value < 1_000) return BELOW_THOUSAND[value] as string;
  return integerText(Math.floor(value / 1_000)) + THREE_DIGITS[value % 1_000];
}
