import type { Row } from '../change.ts';

/** What a source knows of its columns, and their values do not show. The `column` schemas go by it. */
export interface Notes {
  /** Times that name no zone, though a row spells them with a `Z`. */
  zoneless: readonly string[];
  /** JSON that has been parsed, so that text in it is a JSON string. */
  parsed: readonly string[];
}

/** A symbol, so that the notes follow a row through a spread and are never taken for a column. */
const NOTES = Symbol('notes');

type Noted = { [NOTES]?: Notes };

/** Most rows need none, and stay as they are. */
export function withNotes(row: Row, notes: Notes): Row {
  if (notes.zoneless.length > 0 || notes.parsed.some((column) => typeof row[column] === 'string'))
    (row as Noted)[NOTES] = notes;
  return row;
}

/** For a row inside another, which reaches the user's schema as it is. */
export function hideNotes(row: Row): Row {
  return NOTES in row ? Object.defineProperty(row, NOTES, { enumerable: false }) : row;
}

export function notesOn(row: object): Notes | undefined {
  return (row as Noted)[NOTES];
}

/** `z.record` refuses a symbol as a key. */
export function withoutNotes(row: Row): Row {
  if (!(NOTES in row)) return row;
  const { [NOTES]: _, ...columns } = row as Row & Noted;
  return columns;
}
