/** Of the bitmap at `start`, which counts from the lowest bit of its first byte. */
export const hasBit = (bytes: Buffer, start: number, nth: number): boolean =>
  ((bytes[start + (nth >> 3)] as number) & (1 << (nth & 7))) !== 0;
