import { integerText } from './digits.ts';
import { fixed, type Reading } from './spelling.ts';

/** The bytes that hold 0 to 9 digits. */
const DIGIT_BYTES = [0, 1, 1, 2, 2, 3, 3, 4, 4, 4];

/** Groups of nine digits, counted from the point. The first bit is the sign, and a negative one is inverted. */
export function decimalReading(precision: number, scale: number): Reading {
  const whole = groupsOf(precision - scale);
  const groups = [...whole, ...groupsOf(scale).reverse()];
  const size = groups.reduce((sum, digits) => sum + (DIGIT_BYTES[digits] as number), 0);
  return fixed(size, (bytes, start) => {
    const inversion = (bytes[start] as number) < 0x80 ? 0xff : 0;
    let text = '';
    for (let nth = 0, at = start; nth < groups.length; nth++) {
      const digits = groups[nth] as number;
      let value = 0;
      for (const end = at + (DIGIT_BYTES[digits] as number); at < end; at++)
        value = (value << 8) | ((bytes[at] as number) ^ (at === start ? 0x80 : 0) ^ inversion);
      if (nth === whole.length) text = `${text || '0'}.`;
      if (text) text += integerText(value).padStart(digits, '0');
      else if (value > 0) text = integerText(value);
    }
    return inversion ? `-${text || '0'}` : text || '0';
  });
}

function groupsOf(digits: number): number[] {
  return [digits % 9, ...Array<number>(Math.floor(digits / 9)).fill(9)].filter(Boolean);
}
