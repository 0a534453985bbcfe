/** The bytes that hold 0 to 9 digits. */
const DIGIT_BYTES = [0, 1, 1, 2, 2, 3, 3, 4, 4, 4];

/** How a DECIMAL of one precision and scale is logged. */
export interface DecimalShape {
  size: number;
  text(bytes: Buffer): string;
}

/** Groups of nine digits, counted from the point. The first bit is the sign, and a negative one is inverted. */
export function decimalShape(precision: number, scale: number): DecimalShape {
  const whole = groupsOf(precision - scale);
  const groups = [...whole, ...groupsOf(scale).reverse()];
  return {
    size: groups.reduce((size, digits) => size + (DIGIT_BYTES[digits] as number), 0),
    text(bytes) {
      const inversion = (bytes[0] as number) < 0x80 ? 0xff : 0;
      let text = '';
      for (let nth = 0, at = 0; nth < groups.length; nth++) {
        const digits = groups[nth] as number;
        let value = 0;
        for (const end = at + (DIGIT_BYTES[digits] as number); at < end; at++)
          value = (value << 8) | ((bytes[at] as number) ^ (at === 0 ? 0x80 : 0) ^ inversion);
        if (nth === whole.length) text = `${text || '0'}.`;
        if (text) text += String(value).padStart(digits, '0');
        else if (value > 0) text = String(value);
      }
      return inversion ? `-${text || '0'}` : text || '0';
    },
  };
}

function groupsOf(digits: number): number[] {
  return [digits % 9, ...Array<number>(Math.floor(digits / 9)).fill(9)].filter(Boolean);
}
