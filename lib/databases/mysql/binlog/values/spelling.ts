/** Gives the text of the value that lies between `start` and `end`, as a query's form would. */
export type Spelling = (bytes: Buffer, start: number, end: number) => string;

/** How one column's values are logged. */
export interface Reading {
  /** The bytes of every value or, if `isCounted`, of the length that goes before each. */
  size: number;
  isCounted: boolean;
  text: Spelling;
}

export const fixed = (size: number, text: Spelling): Reading => ({ size, isCounted: false, text });
export const counted = (size: number, text: Spelling): Reading => ({ size, isCounted: true, text });

/** For a spelling that takes a buffer of the value alone, which is slower. */
export function sliced(spell: (value: Buffer) => string): Spelling {
  return (bytes, start, end) => spell(bytes.subarray(start, end));
}

export function unreadable(reason: string): Spelling {
  return () => {
    throw new Error(reason);
  };
}
