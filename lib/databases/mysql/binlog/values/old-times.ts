import { timeText } from '../../forms.ts';
import { fixed, type Reading, sliced } from './spelling.ts';
import { epochText, numberIn, padded } from './times.ts';

// Times as MariaDB keeps them in a table from before 10.1, or under mysql56_temporal_format = OFF. Without decimal
// places they are as in early MySQL. With some, each is one number that counts in its last place.

/** By the number of decimal places. */
const TIME_BYTES = [3, 4, 4, 5, 5, 5, 6];
const DATETIME_BYTES = [8, 6, 6, 7, 7, 7, 8];
/** Added to a time, so that none is negative. */
const TIME_OFFSET_SECONDS = 839n * 3_600n;
/** What a date and time are counted in, from the month down: as digits, or as in the calendar. */
const [DIGITS, CALENDAR] = [
  [100n, 100n, 100n, 100n, 100n],
  [13n, 32n, 24n, 60n, 60n],
];

const placesOf = (type: string): number => Number(/\((\d)\)/.exec(type)?.[1] ?? 0);

/** What is left over, then a part for each radix. */
function partsOf(count: bigint, radixes: readonly bigint[]): bigint[] {
  const last = radixes.at(-1);
  return last ? [...partsOf(count / last, radixes.slice(0, -1)), count % last] : [count];
}

function fractionText(count: bigint, places: number): string {
  return places > 0 ? `.${padded(count % 10n ** BigInt(places), places)}` : '';
}

function fieldsOf(count: bigint, places: number, fields: number): string[] {
  return partsOf(count / 10n ** BigInt(places), (places > 0 ? CALENDAR : DIGITS).slice(1 - fields)).map(
    (part) => padded(part),
  );
}

export function oldTime(type: string): Reading {
  const places = placesOf(type);
  const offset = TIME_OFFSET_SECONDS * 10n ** BigInt(places);
  return fixed(
    TIME_BYTES[places] as number,
    sliced((value) => {
      const signed = places > 0 ? numberIn(value) - offset : BigInt(value.readIntLE(0, 3));
      const [sign, count] = signed < 0n ? ['-', -signed] : ['', signed];
      return timeText(sign + fieldsOf(count, places, 3).join(':') + fractionText(count, places));
    }),
  );
}

export function oldDatetime(type: string): Reading {
  const places = placesOf(type);
  return fixed(
    DATETIME_BYTES[places] as number,
    sliced((value) => {
      const count = places > 0 ? numberIn(value) : value.readBigUInt64LE();
      const [year = '', month, day, ...clock] = fieldsOf(count, places, 6);
      return `${year.padStart(4, '0')}-${month}-${day} ${clock.join(':')}${fractionText(count, places)}`;
    }),
  );
}

export function oldTimestamp(type: string): Reading {
  const places = placesOf(type);
  return fixed(
    4 + Math.ceil(places / 2),
    sliced((value) => {
      if (places === 0) return epochText(value.readUInt32LE(), 0, 0);
      return epochText(value.readUInt32BE(), value.readUIntBE(4, value.length - 4), places);
    }),
  );
}
